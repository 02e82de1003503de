//! Other people's JSON: what it costs to parse, and what parsing would hide or change.

pub(crate) mod bounds;
mod document;
pub(crate) mod expectation;
pub(crate) mod mend;
pub(crate) mod nulls;
pub(crate) mod numbers;
pub(crate) mod portable;
pub(crate) mod schema;
pub(crate) mod shape;
mod survey;

pub(crate) use document::Document;
pub(crate) use survey::*;
