//! A turn in progress. It lives in the run, so that a pause, a snapshot or a dropped future loses
//! none of it.

use std::sync::{Arc, OnceLock};

use super::outcome::Outcome;
use crate::guard::call::Call;

#[derive(Clone, Debug)]
pub(super) struct TurnLog {
    pub(super) calls: Arc<Calls>,
    /// How many of the first calls have their outcome.
    pub(super) done: usize,
    /// How many of the calls after those may have started, or are paused.
    pub(super) running: usize,
}

/// A turn's calls in one buffer. Outcomes are only ever added, so snapshots can share it.
#[derive(Debug, Default)]
pub(super) struct Calls {
    text: String,
    slots: Vec<Slot>,
}

#[derive(Debug)]
struct Slot {
    /// Where the id, the name and the arguments start in the text, and where the call ends.
    bounds: [usize; 4],
    cut_off: bool,
    premature: bool,
    outcome: OnceLock<Outcome>,
}

impl Calls {
    #[inline]
    pub(super) fn of<'c>(calls: impl Iterator<Item = Call<'c>>) -> Self {
        let mut text = String::with_capacity(1000);
        let slots = calls.map(|call| {
            let bounds = ["", call.id(), call.name(), call.arguments()].map(|part| {
                text.push_str(part);
                text.len()
            });
            Slot {
                bounds,
                cut_off: call.cut_off,
                premature: call.premature,
                outcome: OnceLock::new(),
            }
        });
        Self { slots: slots.collect(), text }
    }

    pub(super) fn len(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub(super) fn get(&self, at: usize) -> Option<Call<'_>> {
        let Slot { bounds: [id, name, arguments, end], cut_off, premature, .. } =
            *self.slots.get(at)?;
        let text = &self.text;
        let mut call = Call::new(&text[id..name], &text[name..arguments], &text[arguments..end]);
        (call.cut_off, call.premature) = (cut_off, premature);
        Some(call)
    }

    pub(super) fn from(&self, first: usize) -> impl Iterator<Item = Call<'_>> {
        (first..).map_while(|at| self.get(at))
    }

    pub(super) fn mark_premature(&mut self, test: impl Fn(&Call<'_>) -> bool) {
        for at in 0..self.len() {
            self.slots[at].premature = self.get(at).is_some_and(|call| test(&call));
        }
    }
}

impl TurnLog {
    pub(super) fn new(calls: Calls) -> Self {
        Self { calls: Arc::new(calls), done: 0, running: 1 }
    }

    /// Gives the next call its outcome.
    #[inline]
    pub(super) fn push(&mut self, outcome: Outcome) {
        if let Some(slot) = self.calls.slots.get(self.done) {
            slot.outcome.get_or_init(|| outcome);
            self.done += 1;
        }
    }

    pub(super) fn outcomes(&self) -> impl Iterator<Item = &Outcome> {
        self.calls.slots[..self.done].iter().filter_map(|slot| slot.outcome.get())
    }

    #[inline]
    pub(super) fn into_outcomes(self) -> Vec<Outcome> {
        match Arc::try_unwrap(self.calls) {
            Ok(calls) => calls.slots.into_iter().filter_map(|it| it.outcome.into_inner()).collect(),
            Err(calls) => Self { calls, ..self }.outcomes().cloned().collect(),
        }
    }
}
