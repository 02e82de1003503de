//! The values that rules compare. A key is canonical JSON; several values are joined by commas.

mod canonical;
pub(crate) mod path;
mod readings;
mod sample;
mod text;
mod typed;
pub(crate) mod wire_path;
#[cfg(test)]
mod wire_path_tests;

pub(crate) use readings::{Keys, Reading};
pub use sample::{Sample, sample};
pub use text::Key;
pub use typed::{Decode, TypedKey};
