//! The `wire` feature, used from outside.
#![cfg(feature = "wire")]

mod answer;
mod chat_quirks;
mod history;
mod logs;
mod offer;
mod properties;
mod read;
mod requests;
mod schema;
mod support;
mod together;
