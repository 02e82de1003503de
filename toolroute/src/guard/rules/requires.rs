//! `requires`: one of the alternatives succeeded earlier.

use crate::graph::tables::Clause;
use crate::guard::case::{Case, Judgement};
use crate::guard::ledger::Tally;
use crate::guard::violation::Rule;

#[inline]
pub(super) fn judge(case: &Case<'_, impl Tally>, rule: &[Clause]) -> Judgement {
    if rule.iter().any(|clause| case.merit(clause.register, case.probe(clause)) > 0) {
        return Ok(());
    }
    case.broken(Rule::Requires, || {
        let options: Vec<_> = rule.iter().map(|it| case.describe(it, case.probe(it))).collect();
        format!("first call {}", options.join(" or "))
    })
}
