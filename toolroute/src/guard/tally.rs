//! What the ledger tells a tally, whichever kind of rule it serves.

use crate::amount::Amount;
use crate::graph::tables::Purpose;
use crate::key::Keys;
use crate::time::Time;

/// What the ledger is told of a call.
#[derive(Clone, Debug, Default)]
pub(super) struct Entry {
    pub(super) keys: Keys,
    pub(super) began: Option<Time>,
}

impl Entry {
    /// The amount at a source, if it is a valid one.
    #[inline]
    pub(super) fn amount(keys: &Keys, source: usize) -> Option<Amount> {
        Amount::parse(keys.at(source).next()?.key.as_str())
    }
}

/// What became of a call that had been counted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Effect {
    Succeeded,
    Failed,
    Interrupted,
    NotStarted,
    /// It had been interrupted, and the application knows that it did nothing.
    Cleared,
}

#[derive(Clone, Copy)]
pub(super) struct End {
    pub(super) effect: Effect,
    pub(super) at: Moment,
    /// The memory has taken in the call's result.
    pub(super) remembered: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Moment {
    /// Rises with each call that ends. Calls that overlap are settled in the order of their start.
    pub(super) step: u64,
    pub(super) time: Time,
}

/// A change to a tally that is not the start or the end of a call.
#[derive(Clone, Copy)]
pub(super) enum Upkeep {
    /// The run was resumed, so the calls that were running have been interrupted.
    Resume(Moment),
    /// So many calls may have had an effect, and so many failed, with no such tally to see them.
    Assume {
        calls: u32,
        failures: u32,
        at: Moment,
    },
    /// The time that stood in for an unknown one is now known.
    Redate {
        from: Time,
        to: Time,
    },
    Expire(Time),
    /// The application vouches for the memory.
    Trust,
}

/// What one kind of rule keeps about some calls.
pub(super) trait Tally: Clone {
    fn new(purpose: &Purpose) -> Self;
    /// Takes in what is the router's to say, and is not stored.
    fn adopt(&mut self, _: &Purpose) {}
    /// Counts a call as unsettled. Doing so before its body starts means that a call which never
    /// returns needs no clean-up to be counted.
    fn begin(&mut self, entry: &Entry);
    fn end(&mut self, entry: &Entry, end: End);
    fn upkeep(&mut self, _: Upkeep) {}
    /// Whether a key with this tally can be forgotten.
    fn is_blank(&self) -> bool;
    /// Takes over what still counts from the blank tally of a like key, as `"17"` is like `17`.
    fn inherit(&mut self, _: &Self) {}
    /// Whether it could hold an interrupted call.
    fn may_be_unsettled(&self) -> bool {
        true
    }
    /// How well its calls could meet a `requires`: 0 for not at all. It never falls.
    fn merit(&self) -> u64 {
        0
    }
    /// The latest step that it has recorded, or 0.
    fn last_step(&self) -> u64 {
        0
    }
    /// When all that it holds now will have left its window.
    fn expiry(&self) -> Option<Time> {
        None
    }
}
