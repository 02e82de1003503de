//! `..Group` in `router!`.

mod bank;
mod names;
mod rules;
mod tools;
mod typed;
