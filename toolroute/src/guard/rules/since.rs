//! `since`: the last call succeeded, and nothing has voided it.

use serde::{Deserialize, Serialize};

use crate::graph::tables::{Clause, Purpose, Tables};
use crate::guard::case::{Case, Holds, Horizon, Probe};
use crate::guard::tally::{Effect, End, Entry, Tally, Upkeep};
use crate::key::path::lists_of;

/// The step of the last call that ended in each way, or 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Order {
    succeeded: u64,
    failed: u64,
    interrupted: u64,
    /// How many interrupted calls have not been cleared.
    uncleared: u32,
    running: u32,
}

/// Why a call no longer counts.
pub(super) enum Stale<'a> {
    NeverSucceeded,
    /// A later call of the same tool did not succeed. With whether it surely failed.
    Spoiled(bool),
    /// With whether that call surely had an effect.
    VoidedBy(&'a Clause, Probe<'a>, bool),
}

impl Order {
    /// Whether a call that ended after `step` may have had an effect.
    fn acted_after(&self, step: u64) -> bool {
        self.running > 0 || self.succeeded.max(self.interrupted) > step
    }

    fn spoils(&self, step: u64) -> bool {
        self.running > 0 || self.failed.max(self.interrupted) > step
    }

    fn interrupt(&mut self, calls: u32, step: u64) {
        if calls > 0 {
            (self.interrupted, self.uncleared) = (step, self.uncleared.saturating_add(calls));
        }
    }
}

/// Whether `call` stands since each of the `voiders`, for each of its keys. If not, for which.
#[inline]
pub(super) fn judge<'a>(
    case: &Case<'a, impl Holds<Order>>,
    call: &Clause,
    voiders: &'a [Clause],
) -> Result<(), (Probe<'a>, Stale<'a>)> {
    let mut oldest = (Probe::Keyless, u64::MAX);
    for probe in case.probes(call) {
        let step = standing(case, call, probe).map_err(|stale| (probe, stale))?;
        if step < oldest.1 {
            oldest = (probe, step);
        }
    }
    for voider in voiders {
        let voids = |(probe, step), other| {
            acted_after(case, voider, other, step).map_err(|stale| (probe, stale))
        };
        if share_a_list(case.tables, call, voider) {
            let steps = case.probes(call).map(|probe| (probe, case.merit(call.register, probe)));
            steps.zip(case.probes(voider)).try_for_each(|(own, other)| voids(own, other))?;
        } else {
            case.probes(voider).try_for_each(|other| voids(oldest, other))?;
        }
    }
    Ok(())
}

/// The step of the last call with this key, if that call succeeded.
#[inline]
fn standing<'a>(
    case: &Case<'a, impl Holds<Order>>,
    call: &Clause,
    probe: Probe<'a>,
) -> Result<u64, Stale<'a>> {
    let step = case.merit(call.register, probe);
    if step == 0 {
        return Err(Stale::NeverSucceeded);
    }
    let (rest, mut alike) = case.suspects::<Order>(call.register, probe);
    match rest.filter(|it| it.spoils(step)).or_else(|| alike.find(|it| it.spoils(step))) {
        Some(it) => Err(Stale::Spoiled(it.running == 0 && it.failed > it.interrupted)),
        None => Ok(step),
    }
}

/// Whether the two have a key for each element of one list, so that each element answers for itself.
#[inline]
fn share_a_list(tables: &Tables, call: &Clause, voider: &Clause) -> bool {
    let list = |clause: &Clause| {
        tables.sources.get(clause.mine).filter(|source| source.has_lists)?;
        tables.path_of(clause.mine).split(',').map(lists_of).max_by_key(|list| list.len())
    };
    list(call).is_some_and(|own| list(voider) == Some(own))
}

/// Fails if the watched call may have had an effect after `step`.
#[inline]
pub(super) fn acted_after<'a>(
    case: &Case<'a, impl Holds<Order>>,
    clause: &'a Clause,
    probe: Probe<'a>,
    step: u64,
) -> Result<(), Stale<'a>> {
    let (rest, mut alike) = case.suspects::<Order>(clause.register, probe);
    // A success with no key is for good, so it counts at any horizon.
    let lasting = (case.horizon == Horizon::Ever).then(|| case.ledger.rest(clause.register)?.get());
    if lasting.flatten().is_some_and(|it| it.succeeded > step)
        || !case.is_comparable(clause, probe) && case.predates_resume(step)
    {
        return Err(Stale::VoidedBy(clause, probe, false));
    }
    match alike.find(|it| it.acted_after(step)) {
        Some(it) => Err(Stale::VoidedBy(clause, probe, it.succeeded > step)),
        None => rest.filter(|it| it.acted_after(step)).map_or(Ok(()), |it| {
            Err(Stale::VoidedBy(
                clause,
                probe,
                it.succeeded > step && matches!(probe, Probe::Keyless),
            ))
        }),
    }
}

impl Stale<'_> {
    /// What happened, or `None` if nothing has.
    pub(super) fn cause(&self, case: &Case<'_, impl Tally>, call: &str) -> Option<String> {
        Some(match *self {
            Self::NeverSucceeded => return None,
            Self::Spoiled(true) => format!("the last call of {call} did not succeed"),
            Self::Spoiled(false) => format!("the last call of {call} may not have succeeded"),
            Self::VoidedBy(voider, probe, is_sure) => {
                let ran = if is_sure { "ran" } else { "may have run" };
                format!("{} {ran} after the last {call}", case.describe(voider, probe))
            }
        })
    }
}

impl Tally for Order {
    fn new(_: &Purpose) -> Self {
        Self::default()
    }

    #[inline]
    fn begin(&mut self, _: &Entry) {
        self.running = self.running.saturating_add(1);
    }

    #[inline]
    fn end(&mut self, _: &Entry, End { effect, at, .. }: End) {
        match effect {
            Effect::Succeeded => self.succeeded = at.step,
            Effect::Failed => self.failed = at.step,
            Effect::Interrupted => self.interrupt(1, at.step),
            Effect::NotStarted => {}
            Effect::Cleared => {
                self.uncleared = self.uncleared.saturating_sub(1);
                // It is not known which one was cleared, until all are.
                if self.uncleared == 0 {
                    self.failed = self.failed.max(std::mem::take(&mut self.interrupted));
                }
                return;
            }
        }
        self.running = self.running.saturating_sub(1);
    }

    fn upkeep(&mut self, upkeep: Upkeep) {
        match upkeep {
            Upkeep::Resume(at) => {
                let calls = std::mem::take(&mut self.running);
                self.interrupt(calls, at.step);
            }
            Upkeep::Assume { calls, failures, at } => {
                self.interrupt(calls, at.step);
                self.failed = if failures > 0 { at.step } else { self.failed };
            }
            _ => {}
        }
    }

    fn is_blank(&self) -> bool {
        !self.acted_after(0)
    }

    fn inherit(&mut self, other: &Self) {
        self.failed = self.failed.max(other.failed);
    }

    fn may_be_unsettled(&self) -> bool {
        self.uncleared > 0
    }

    fn last_step(&self) -> u64 {
        self.succeeded.max(self.failed).max(self.interrupted)
    }

    fn merit(&self) -> u64 {
        self.succeeded
    }
}
