//! Programs to run and to copy from: `cargo run --example NAME`.
