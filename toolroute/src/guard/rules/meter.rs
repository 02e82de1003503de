//! `max_sum`, `max_attempts`, and any limit with a window: a total that may not be passed.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::count::DOUBT;
use crate::amount::Amount;
use crate::graph::tables::{Clause, Gauge, NONE, Purpose};
use crate::guard::case::{Case, Holds, Horizon, Judgement, Probe, Subject};
use crate::guard::tally::{Effect, End, Entry, Tally, Upkeep};
use crate::guard::violation::Rule;
use crate::key::path::shown;
use crate::time::{Time, spell_seconds, spell_wait};

/// Boxed, since it is much larger than the other tallies.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Meter(Box<Totals>);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Totals {
    #[serde(skip)]
    gauge: Gauge,
    /// Of the calls that have ended. With a window, those are the `recent` ones.
    ended: Amount,
    /// Of those, the interrupted calls that have not been cleared.
    uncleared: Amount,
    running: Amount,
    #[serde(default, skip_serializing_if = "VecDeque::is_empty")]
    recent: VecDeque<Ended>,
    /// When the first and the last of those leave. Most calls then need not look at the list.
    #[serde(skip)]
    leave: Option<[Time; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Ended {
    at: Time,
    amount: Amount,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    interrupted: bool,
}

#[inline]
pub(super) fn judge(
    case: &Case<'_, impl Holds<Meter>>,
    clause: &Clause,
    rule: Rule,
    limit: Amount,
) -> Judgement {
    let asked = match case.subject {
        _ if clause.subject == NONE => Amount::ONE,
        Subject::Call(keys) => match Entry::amount(keys, clause.subject) {
            Some(amount) => amount,
            None => {
                return case.impossible(rule, || {
                    format!("`{}` must be a number, and not negative", field(case, clause))
                });
            }
        },
        Subject::Supposed(..) => Amount::ZERO,
    };
    let now = match clause.terms.within {
        Some(_) => case.time(rule)?,
        None => Time::default(),
    };
    let now = if case.horizon == Horizon::Now { now } else { Time::UNKNOWN };
    let probe = case.probe(clause);
    let (rest, alike) = case.suspects::<Meter>(clause.register, probe);
    let used =
        rest.into_iter().chain(alike).fold(Amount::ZERO, |sum, it| sum.plus(it.0.total(now)));
    if used.plus(asked) <= limit {
        return case.comparable(rule, clause, probe);
    }
    case.broken(rule, || explain(case, clause, [limit, used, asked], now))
}

fn field(case: &Case<'_, impl Tally>, clause: &Clause) -> String {
    case.tables.fields(clause.subject).map(shown).collect()
}

fn explain(
    case: &Case<'_, impl Holds<Meter>>,
    clause: &Clause,
    [limit, used, asked]: [Amount; 3],
    now: Time,
) -> String {
    let probe = case.probe(clause);
    let (rest, alike) = case.suspects::<Meter>(clause.register, probe);
    let meters: Vec<_> = rest.into_iter().chain(alike).map(|meter| &*meter.0).collect();
    let has_unknown_keys =
        !matches!(probe, Probe::Keyless) && rest.is_some_and(|it| it.0.total(now) > Amount::ZERO);
    let is_unsure = has_unknown_keys
        || used >= Amount::TOO_MUCH
        || meters.iter().any(|it| it.uncleared > Amount::ZERO);
    let (call, doubt) = (case.describe(clause, probe), if is_unsure { DOUBT } else { "" });
    let window =
        clause.terms.within.map(|it| format!(" within {}", spell_seconds(it))).unwrap_or_default();
    let text = if clause.subject == NONE {
        let noun = if clause.role.option() == Some("max_attempts") { "attempt" } else { "call" };
        let plural = if limit == Amount::ONE { "" } else { "s" };
        format!("{call} has reached its limit of {limit} {noun}{plural}{window}{doubt}")
    } else if asked > limit {
        let field = field(case, clause);
        format!(
            "the `{field}` of {call} may add up to {limit}{window}, and this call alone is above that"
        )
    } else {
        let (field, left) = (field(case, clause), limit.minus(used));
        let left = if left == Amount::ZERO { "nothing".to_owned() } else { format!("only {left}") };
        format!("the `{field}` of {call} may add up to {limit}{window}, and {left} is left{doubt}")
    };
    // A person reads this one, and can say yes now.
    if clause.terms.else_approval {
        return text;
    }

    let mut leaving: Vec<_> =
        meters.iter().flat_map(|it| it.leaving()).filter(|(at, _)| *at > now).collect();
    leaving.sort();
    let mut total = used.plus(asked);
    let fits = leaving.iter().find(|(_, amount)| {
        total = total.minus(*amount);
        total <= limit
    });
    match fits.filter(|(at, _)| *at != Time::UNKNOWN) {
        Some((at, _)) => {
            format!("{text}; try this call again in {}", spell_wait(now.seconds_until(*at)))
        }
        None => text,
    }
}

impl Totals {
    /// When each recent call leaves the window, and its amount.
    fn leaving(&self) -> impl Iterator<Item = (Time, Amount)> {
        self.recent.iter().map(|it| (it.at.after(self.gauge.window.unwrap_or(0)), it.amount))
    }

    #[inline]
    fn total(&self, now: Time) -> Amount {
        // Even a call that is running will end, and leave the window.
        if now == Time::UNKNOWN && self.gauge.window.is_some() {
            return Amount::ZERO;
        }
        if self.leave.is_none_or(|[first, _]| now < first) {
            return self.ended.plus(self.running);
        }
        let left = self.leaving().take_while(|(at, _)| *at <= now);
        left.fold(self.ended, |total, (_, amount)| total.minus(amount)).plus(self.running)
    }

    /// An amount that cannot be read might be anything.
    #[inline]
    fn amount(&self, entry: &Entry) -> Amount {
        match self.gauge.amount {
            NONE => Amount::ONE,
            source => Entry::amount(&entry.keys, source).unwrap_or(Amount::TOO_MUCH),
        }
    }

    #[inline]
    fn add(&mut self, at: Time, amount: Amount, interrupted: bool) {
        // A cleared call was still an attempt, so for attempts there is nothing to clear.
        let interrupted = interrupted && !self.gauge.counts_failures;
        self.ended = self.ended.plus(amount);
        if interrupted {
            self.uncleared = self.uncleared.plus(amount);
        }
        if self.gauge.window.is_some() && amount > Amount::ZERO {
            // A stored call may have been dated by a clock that was ahead of this one.
            let at = self.recent.back().map_or(at, |last| at.max(last.at));
            self.recent.push_back(Ended { at, amount, interrupted });
            let last = at.after(self.gauge.window.unwrap_or(0));
            self.leave = Some([self.leave.map_or(last, |[first, _]| first), last]);
        }
    }

    fn clear(&mut self, mut amount: Amount) {
        if self.gauge.window.is_some() {
            let same = self.recent.iter().position(|it| it.interrupted && it.amount == amount);
            amount =
                same.and_then(|at| self.recent.remove(at)).map_or(Amount::ZERO, |it| it.amount);
        }
        self.recount();
        let amount = amount.min(self.uncleared);
        (self.ended, self.uncleared) = (self.ended.minus(amount), self.uncleared.minus(amount));
    }

    #[inline]
    fn expire(&mut self, now: Time) {
        if now == Time::UNKNOWN || self.leave.is_none_or(|[first, _]| now < first) {
            return;
        }
        let window = self.gauge.window.unwrap_or(0);
        let has_left = |it: &mut Ended| it.at.after(window) <= now;
        while let Some(left) = self.recent.pop_front_if(has_left) {
            self.ended = self.ended.minus(left.amount);
            if left.interrupted {
                self.uncleared = self.uncleared.minus(left.amount);
            }
        }
        self.recount();
    }

    /// Calls leave from the front, so one that is out of order would never leave.
    fn sort(&mut self) {
        self.recent.make_contiguous().sort_by_key(|it| it.at);
        self.recount();
    }

    fn recount(&mut self) {
        let ends = self.recent.front().zip(self.recent.back());
        self.leave = ends.map(|(first, last)| {
            [first, last].map(|it| it.at.after(self.gauge.window.unwrap_or(0)))
        });
    }
}

impl Tally for Meter {
    fn new(purpose: &Purpose) -> Self {
        let mut meter = Self(Box::default());
        meter.adopt(purpose);
        meter
    }

    fn adopt(&mut self, purpose: &Purpose) {
        if let Purpose::Meter(gauge) = purpose {
            self.0.gauge = *gauge;
            self.0.sort();
        }
    }

    #[inline]
    fn begin(&mut self, entry: &Entry) {
        self.0.running = self.0.running.plus(self.0.amount(entry));
    }

    #[inline]
    fn end(&mut self, entry: &Entry, End { effect, at, .. }: End) {
        let (amount, totals) = (self.0.amount(entry), &mut *self.0);
        match effect {
            Effect::Cleared => return totals.clear(amount),
            Effect::NotStarted => {}
            Effect::Failed if !totals.gauge.counts_failures => {}
            _ => totals.add(at.time, amount, effect == Effect::Interrupted),
        }
        totals.running = totals.running.minus(amount);
        totals.expire(at.time);
    }

    fn upkeep(&mut self, upkeep: Upkeep) {
        let totals = &mut *self.0;
        match upkeep {
            Upkeep::Resume(at) => {
                let running = std::mem::take(&mut totals.running);
                totals.add(at.time, running, true);
            }
            Upkeep::Assume { calls, failures, at } => {
                let failures = if totals.gauge.counts_failures { failures } else { 0 };
                let amount = match calls.saturating_add(failures) {
                    calls @ 1.. if totals.gauge.amount != NONE || calls == u32::MAX => {
                        Amount::TOO_MUCH
                    }
                    calls => Amount::whole(calls.into()),
                };
                totals.add(at.time, amount, false);
            }
            Upkeep::Redate { from, to } => {
                totals.recent.iter_mut().filter(|it| it.at == from).for_each(|it| it.at = to);
                totals.sort();
            }
            Upkeep::Expire(now) => totals.expire(now),
            Upkeep::Trust => {}
        }
    }

    #[inline]
    fn is_blank(&self) -> bool {
        self.0.ended == Amount::ZERO && self.0.running == Amount::ZERO
    }

    fn may_be_unsettled(&self) -> bool {
        let Totals { gauge, uncleared, .. } = *self.0;
        gauge.window.is_some() || gauge.counts_failures || uncleared > Amount::ZERO
    }

    #[inline]
    fn expiry(&self) -> Option<Time> {
        self.0.leave.map(|[_, last]| last)
    }
}
