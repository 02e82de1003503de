//! A turn in progress. It lives in the run, so that a pause, a snapshot or a dropped future loses
//! none of it.

use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::outcome::Outcome;
use crate::guard::call::Call;

#[derive(Clone, Debug)]
pub(super) struct TurnLog {
    pub(super) calls: Arc<Calls>,
    /// The first outcomes. They are only ever added to, so that snapshots can share them.
    shared: Option<(Arc<[OnceLock<Outcome>]>, usize)>,
    /// The outcomes since the last checkpoint.
    recent: Vec<Outcome>,
    /// How many of the calls after the outcomes may have started, or are paused.
    pub(super) running: usize,
}

/// A turn's calls in one buffer.
#[derive(Clone, Debug)]
pub(super) struct Calls {
    text: String,
    slots: SmallVec<[Slot; 4]>,
}

#[derive(Clone, Debug)]
struct Slot {
    /// Where the id, the name and the arguments start in the text, and where the call ends.
    bounds: [usize; 4],
    cut_off: bool,
    premature: bool,
}

impl Calls {
    #[inline]
    pub(super) fn of<'c>(calls: impl Iterator<Item = Call<'c>>) -> Self {
        let mut all = Self { text: String::with_capacity(1000), slots: SmallVec::new() };
        for call in calls {
            let mut bounds = [all.text.len(); 4];
            for (end, part) in
                bounds[1..].iter_mut().zip([call.id(), call.name(), call.arguments()])
            {
                all.text.push_str(part);
                *end = all.text.len();
            }
            all.slots.push(Slot { bounds, cut_off: call.cut_off, premature: call.premature });
        }
        all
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
    #[inline]
    pub(super) fn new(calls: impl Into<Arc<Calls>>) -> Box<Self> {
        let calls = calls.into();
        Box::new(Self { shared: None, recent: Vec::with_capacity(calls.len()), running: 1, calls })
    }

    /// How many of the first calls have their outcome.
    #[inline]
    pub(super) fn done(&self) -> usize {
        self.shared.as_ref().map_or(0, |(_, len)| *len) + self.recent.len()
    }

    /// Gives the next call its outcome.
    #[inline]
    pub(super) fn push(&mut self, outcome: Outcome) {
        self.recent.push(outcome);
    }

    /// Makes a clone cheap, however long the turn has grown.
    pub(super) fn share(&mut self) {
        let blank = || (self.calls.slots.iter().map(|_| OnceLock::new()).collect(), 0);
        let (slots, len) = self.shared.get_or_insert_with(blank);
        for (slot, outcome) in slots[*len..].iter().zip(self.recent.drain(..)) {
            slot.get_or_init(|| outcome);
            *len += 1;
        }
    }

    pub(super) fn outcomes(&self) -> impl Iterator<Item = &Outcome> {
        let shared = self.shared.iter().flat_map(|(slots, len)| &slots[..*len]);
        shared.filter_map(OnceLock::get).chain(&self.recent)
    }

    #[inline]
    pub(super) fn into_outcomes(self) -> Vec<Outcome> {
        let Some((mut slots, len)) = self.shared else { return self.recent };
        let slots = Arc::make_mut(&mut slots)[..len].iter_mut();
        slots.filter_map(OnceLock::take).chain(self.recent).collect()
    }
}
