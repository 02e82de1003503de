//! The values that rules compare. A key is canonical JSON; several values are joined by commas.

mod canonical;
pub(crate) mod path;
mod readings;
mod sample;
mod sample_forms;
mod sample_tree;
mod text;
mod typed;
mod untyped;
pub(crate) mod wire_path;
#[cfg(test)]
mod wire_path_tests;

pub(crate) use canonical::to_sorted;
pub use readings::Rows;
pub(crate) use readings::{Keys, Reading, bit};
pub use sample::{Sample, sample};
pub use text::Key;
pub use typed::{Decode, Decoding, TypedKey};
pub(crate) use untyped::from_json;
