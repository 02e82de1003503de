//! `must_call`: what has to succeed before the run ends, by a terminal tool or a final answer.

use crate::guard::case::{Case, Judgement, Probe};
use crate::guard::ledger::Tally;
use crate::guard::violation::Rule;

pub(in crate::guard) fn judge(case: &Case<'_, impl Tally>) -> Judgement {
    let owed = case.tables.must_call().map(|rule| &rule[0]);
    let owed =
        owed.filter(|it| it.tool != case.tool && case.merit(it.register, Probe::Keyless) == 0);
    if owed.clone().next().is_none() {
        return Ok(());
    }
    case.broken(Rule::MustCall, || {
        let owed: Vec<_> = owed.map(|clause| case.describe(clause, Probe::Keyless)).collect();
        format!("{} must succeed before the run ends", owed.join(" and "))
    })
}
