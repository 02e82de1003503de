//! A parsed JSON text that knows which of its numbers were rounded.

use std::cell::OnceCell;

use serde_json::Value;

use super::numbers::Rounded;
use super::{shape, survey};

#[derive(Debug)]
pub(crate) struct Document {
    pub(crate) value: Value,
    text: String,
    rounded: OnceCell<Rounded>,
}

impl Document {
    pub(crate) fn new(value: Value, text: &str) -> Self {
        Self { value, text: text.to_owned(), rounded: OnceCell::new() }
    }

    /// A tool's result, in which text that is not JSON is a string. JSON that repeats a key could
    /// mean two things, and gives `None`.
    pub(crate) fn of_result(text: &str) -> Option<Self> {
        match survey::value(text) {
            Some(value) => shape::check_fully(text).ok().map(|()| Self::new(value, text)),
            None => Some(Self::new(text.into(), "")),
        }
    }

    pub(crate) fn has_rounded(&self, float: f64) -> bool {
        self.rounded.get_or_init(|| Rounded::in_text(&self.text)).holds(float)
    }
}
