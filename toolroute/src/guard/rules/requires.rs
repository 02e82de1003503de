//! `requires`: one of the alternatives succeeded earlier, for each of this call's keys.

use super::since::{self, Order, Stale};
use super::within;
use crate::graph::tables::{Clause, alternatives};
use crate::guard::case::{Case, Holds, Judgement, Probe};
use crate::guard::violation::Rule;
use crate::time::spell_seconds;

enum Lack<'a> {
    Stale(Stale<'a>),
    OlderThan(u32),
}

#[inline]
pub(super) fn judge<'a>(case: &Case<'a, impl Holds<Order>>, rule: &'a [Clause]) -> Judgement {
    if alternatives(rule).any(|alternative| lack(case, alternative).is_none()) {
        return Ok(());
    }
    if rule.iter().any(|clause| clause.terms.within.is_some()) {
        case.time(Rule::Requires)?;
    }
    case.broken(Rule::Requires, || explain(case, rule))
}

/// The first key for which an alternative does not hold, and why.
#[inline]
fn lack<'a>(
    case: &Case<'a, impl Holds<Order>>,
    alternative: &'a [Clause],
) -> Option<(Probe<'a>, Lack<'a>)> {
    let (call, voiders) = alternative.split_first()?;
    let stale = match voiders {
        [] => case
            .probes(call)
            .find(|probe| case.merit(call.register, *probe) == 0)
            .map(|probe| (probe, Stale::NeverSucceeded)),
        _ => since::judge(case, call, voiders).err(),
    };
    stale.map(|(probe, stale)| (probe, Lack::Stale(stale))).or_else(|| {
        let seconds = call.terms.within?;
        let is_old =
            |probe: &Probe<'_>| within::is_recent(case, call, *probe, seconds) != Some(true);
        Some((case.probes(call).find(is_old)?, Lack::OlderThan(seconds)))
    })
}

fn explain<'a>(case: &Case<'a, impl Holds<Order>>, rule: &'a [Clause]) -> String {
    let (mut causes, mut calls, mut note) = (Vec::new(), Vec::new(), "");
    for alternative in alternatives(rule) {
        let Some((probe, lack)) = lack(case, alternative) else { continue };
        let (call, name) =
            (case.describe(&alternative[0], probe), case.describe(&alternative[0], Probe::Keyless));
        let cause = match lack {
            Lack::Stale(stale) => stale.cause(case, &name),
            Lack::OlderThan(seconds) => {
                Some(format!("the last {name} was more than {} ago", spell_seconds(seconds)))
            }
        };
        if returned_only_others(case, &alternative[0], probe) {
            note = "; no call so far has returned that";
        }
        calls.push(if cause.is_some() { call + " again" } else { call });
        causes.extend(cause);
    }
    match causes.is_empty() {
        true => format!("first call {}{note}", calls.join(" or ")),
        false => format!("{}; call {}", causes.join(", and "), calls.join(" or ")),
    }
}

/// Without being told so, a model repeats a call that can never return the value that it wants.
fn returned_only_others(
    case: &Case<'_, impl Holds<Order>>,
    call: &Clause,
    probe: Probe<'_>,
) -> bool {
    matches!(probe, Probe::Known { absent: 0, .. })
        && case.tables.sources[call.theirs].in_output
        && case.merit(call.register, Probe::Free) > 0
}
