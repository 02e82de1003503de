//! `must_call`: what has to succeed before the run ends, by a terminal tool or a final answer.

use super::since::{self, Order};
use crate::graph::tables::Clause;
use crate::guard::case::{Case, Holds, Judgement, Probe};
use crate::guard::violation::Rule;

pub(in crate::guard) fn judge(case: &Case<'_, impl Holds<Order>>) -> Judgement {
    let owed =
        case.tables.must_call().filter(|rule| rule[0].tool != case.tool && is_owed(case, rule));
    if owed.clone().next().is_none() {
        return Ok(());
    }
    case.broken(Rule::MustCall, || {
        let owed: Vec<_> = owed.map(|rule| describe(case, rule)).collect();
        format!("{} must succeed before the run ends", owed.join(" and "))
    })
}

fn is_owed<'a>(case: &Case<'a, impl Holds<Order>>, rule: &'a [Clause]) -> bool {
    match rule {
        [call] => case.merit(call.register, Probe::Keyless) == 0,
        [call, causes @ ..] => {
            causes.iter().any(|cause| since::acted_after(case, cause, Probe::Keyless, 0).is_err())
                && since::judge(case, call, causes).is_err()
        }
        [] => false,
    }
}

fn describe(case: &Case<'_, impl Holds<Order>>, rule: &[Clause]) -> String {
    let names: Vec<_> = rule.iter().map(|clause| case.describe(clause, Probe::Keyless)).collect();
    match &names[1..] {
        [] => names[0].clone(),
        causes => format!("{}, after the last {},", names[0], causes.join(" or ")),
    }
}
