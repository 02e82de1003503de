//! How far a response has come.

use serde_json::Value;

use crate::wire::{Ending, json::text, usage::Counts};

/// What all formats tell about a response beside its parts.
#[derive(Default)]
pub(super) struct Progress {
    /// The response's id, from which missing call ids are derived.
    pub id: String,
    pub text: String,
    pub counts: Counts,
    /// What the next request must name.
    pub handle: Option<String>,
    pub ending: Option<Ending>,
    pub reason: Option<String>,
    /// The response ended without a word that we know, so empty arguments may be unfinished ones.
    pub unsure: bool,
}

impl Progress {
    pub fn identify(&mut self, id: &Value) {
        if self.id.is_empty() {
            text(id).clone_into(&mut self.id);
        }
    }

    pub fn hand_on(&mut self, handle: &Value) {
        if !text(handle).is_empty() {
            self.handle = Some(text(handle).to_owned());
        }
    }

    /// Notes that the model declined, which OpenAI reports as an ordinary ending.
    pub fn refuse(&mut self) {
        self.end(&"refusal".into(), |_| Ending::Blocked);
    }

    /// Notes an ending, unless it is blank. A bad one stands, whatever follows it.
    pub fn end(&mut self, reason: &Value, meaning: impl FnOnce(&str) -> Ending) {
        let reason = text(reason);
        if !reason.is_empty() && self.ending.is_none_or(|ending| ending == Ending::Complete) {
            let ending = meaning(reason);
            if self.ending != Some(ending) {
                self.ending = Some(ending);
                self.reason = Some(reason.to_owned());
            }
        }
    }
}
