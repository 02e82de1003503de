//! What the reader of each format has to do.

use serde_json::Value;

use super::{judge::Judge, progress::Progress};
use crate::wire::{
    Error,
    json::{Path, is_blank},
};

/// What differs between formats. `whole` and `event` return whether they recognised their input.
pub(super) trait Reader: Send + Sync {
    /// Where responses and events hold arguments.
    fn verbatim(&self) -> &'static [Path];
    fn whole(&mut self, response: &Value, progress: &mut Progress) -> Result<bool, Error>;
    fn event(&mut self, event: &Value, progress: &mut Progress) -> Result<bool, Error>;
    /// The [`weight`](super::room::weight) of all the JSON that it holds.
    fn weight(&self) -> usize;
    /// Shows each call to the judge, and returns the turn as it is to be sent back.
    fn finish(self: Box<Self>, judge: &mut Judge) -> Result<Vec<Value>, Error>;
}

pub(super) fn reject_error(body: &Value) -> Result<(), Error> {
    // Gemini wraps the error of a streaming endpoint in a list.
    let body = body.get(0).unwrap_or(body);
    if !is_blank(&body["error"]) {
        Err(Error::provider(&body["error"]))
    } else if body["type"] == "error" || body["object"] == "error" {
        Err(Error::provider(body))
    } else {
        Ok(())
    }
}
