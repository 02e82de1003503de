//! `requires … within`: a call that succeeded began no longer ago than that.

use serde::{Deserialize, Serialize};

use crate::graph::tables::{Clause, Purpose};
use crate::guard::case::{Case, Horizon, Probe};
use crate::guard::tally::{Effect, End, Entry, Tally, Upkeep};
use crate::time::Time;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Latest {
    /// When the last success began.
    began: Option<Time>,
    /// It keeps a running call's key, and so its room, in the ledger.
    unsettled: u32,
}

/// Whether the last success is recent enough, or `None` if there is none.
#[inline]
pub(super) fn is_recent(
    case: &Case<'_, impl Tally>,
    clause: &Clause,
    probe: Probe<'_>,
    seconds: u32,
) -> Option<bool> {
    let began = Time(case.merit(clause.timer, probe).checked_sub(1)?);
    Some(case.now.map_or(case.horizon == Horizon::Ever, |now| now <= began.after(seconds)))
}

impl Tally for Latest {
    fn new(_: &Purpose) -> Self {
        Self::default()
    }

    fn begin(&mut self, _: &Entry) {
        self.unsettled = self.unsettled.saturating_add(1);
    }

    fn end(&mut self, entry: &Entry, end: End) {
        self.unsettled = self.unsettled.saturating_sub((end.effect != Effect::Cleared).into());
        self.began = self.began.max(entry.began.filter(|_| end.effect == Effect::Succeeded));
    }

    fn upkeep(&mut self, upkeep: Upkeep) {
        if let Upkeep::Resume(_) = upkeep {
            self.unsettled = 0;
        }
    }

    fn is_blank(&self) -> bool {
        *self == Self::default()
    }

    fn merit(&self) -> u64 {
        self.began.map_or(0, |began| began.0.saturating_add(1))
    }
}
