//! The `wire` feature, used from outside.
#![cfg(feature = "wire")]

mod answer;
mod chat_quirks;
mod follow_up;
mod history;
mod logs;
mod manual;
mod media;
mod offer;
mod ollama;
mod portable;
mod properties;
mod read;
mod repeats;
mod requests;
mod schema;
mod settings;
mod spellings;
mod support;
mod together;
mod turns;
