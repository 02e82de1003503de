//! How often a tool was called, which is all that the simplest rules ask.

use serde::{Deserialize, Serialize};

use crate::graph::tables::Purpose;
use crate::guard::case::{Case, Holds, Probe};
use crate::guard::tally::{Effect, End, Entry, Tally, Upkeep};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Count {
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) succeeded: u32,
    /// Calls that began and have not ended: they are running, or were interrupted.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) unsettled: u32,
}

pub(crate) fn is_zero(count: &u32) -> bool {
    *count == 0
}

impl Count {
    /// How often the effect may have happened.
    pub(crate) fn at_most(self) -> u32 {
        self.succeeded.saturating_add(self.unsettled)
    }

    pub(crate) fn plus(self, other: &Self) -> Self {
        Self {
            succeeded: self.succeeded.saturating_add(other.succeeded),
            unsettled: self.unsettled.saturating_add(other.unsettled),
        }
    }

    /// The watched calls that may have had this key. One whose key is unknown is no sure success.
    #[inline]
    pub(in crate::guard) fn against<'a>(
        case: &Case<'a, impl Holds<Self>>,
        register: usize,
        probe: Probe<'a>,
    ) -> Self {
        let (rest, alike) = case.suspects::<Self>(register, probe);
        let rest = rest.copied().unwrap_or_default();
        match probe {
            Probe::Keyless => rest,
            _ => alike.fold(Self { succeeded: 0, unsettled: rest.at_most() }, Self::plus),
        }
    }

    /// What to add to a refusal that sure successes alone would not have caused.
    pub(super) fn doubt(self, limit: u32) -> &'static str {
        if self.succeeded < limit { DOUBT } else { "" }
    }
}

pub(super) const DOUBT: &str =
    " (counting calls whose effect is not known, such as interrupted ones)";

impl Tally for Count {
    fn new(_: &Purpose) -> Self {
        Self::default()
    }

    #[inline]
    fn begin(&mut self, _: &Entry) {
        self.unsettled = self.unsettled.saturating_add(1);
    }

    #[inline]
    fn end(&mut self, _: &Entry, End { effect, .. }: End) {
        // `u32::MAX` means "any number of times", and stays so.
        if effect != Effect::Interrupted && self.unsettled != u32::MAX {
            self.unsettled = self.unsettled.saturating_sub(1);
        }
        self.succeeded = self.succeeded.saturating_add((effect == Effect::Succeeded).into());
    }

    fn upkeep(&mut self, upkeep: Upkeep) {
        if let Upkeep::Assume { calls, .. } = upkeep {
            self.unsettled = self.unsettled.saturating_add(calls);
        }
    }

    fn may_be_unsettled(&self) -> bool {
        self.unsettled > 0
    }

    fn is_blank(&self) -> bool {
        *self == Self::default()
    }

    fn merit(&self) -> u64 {
        self.succeeded.into()
    }
}
