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
    /// Turns the other spellings of a response or an event into the usual one.
    fn respell(&self, _event: &mut Value) {}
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

/// A call whose arguments are under another format's key, and not the `usual` one, would run with none.
pub(super) fn reject_misplaced_arguments(call: &Value, usual: &str) -> Result<(), Error> {
    let mut keys = ["arguments", "args", "input", "parameters"].into_iter();
    match keys.find(|key| call[usual].is_null() && !is_blank(&call[key])) {
        Some(key) => {
            Err(Error::malformed(format!("a call has its arguments in `{key}`, not in `{usual}`")))
        }
        None => Ok(()),
    }
}
