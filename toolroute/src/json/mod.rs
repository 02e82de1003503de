//! Other people's JSON: what it costs to parse, and what parsing would hide or change.

mod document;
pub(crate) mod nulls;
pub(crate) mod numbers;
pub(crate) mod shape;
mod survey;

pub(crate) use document::Document;
pub(crate) use survey::*;
