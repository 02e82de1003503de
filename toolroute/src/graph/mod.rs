//! Names, edges and rules, and the checks on them. This layer knows nothing of calls.

// A `const fn` cannot box the text of a problem.
#![allow(clippy::result_large_err)]

mod assemble;
pub(crate) mod builder;
mod check;
pub(crate) mod compiled;
pub(crate) mod decl;
pub(crate) mod describe;
mod ensure;
mod error;
pub(crate) mod group;
pub(crate) mod handle;
mod hash;
mod inspect;
pub(crate) mod link;
mod link_rules;
pub(crate) mod outline;
mod problem;
mod reach;
mod render;
mod rows;
pub(crate) mod spelling;
mod syntax;
pub(crate) mod tables;

pub use error::GraphError;
