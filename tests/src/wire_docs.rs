//! Compiles and runs the Rust blocks of the pages about the `wire` feature.

#[doc = include_str!("../../docs/wire.md")]
struct Wire;

#[doc = include_str!("../../docs/audit.md")]
struct Audit;
