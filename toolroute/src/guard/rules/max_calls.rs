//! `max_calls`: a limit on the calls that may have had an effect.

use super::count::Count;
use crate::graph::tables::Clause;
use crate::guard::case::{Case, Holds, Judgement};
use crate::guard::violation::Rule;

pub(super) fn judge(case: &Case<'_, impl Holds<Count>>, clause: &Clause, limit: u32) -> Judgement {
    let probe = case.probe(clause);
    let count = Count::against(case, clause.register, probe);
    if count.at_most() < limit {
        return case.comparable(Rule::MaxCalls, clause, probe);
    }
    case.broken(Rule::MaxCalls, || {
        let (call, calls) =
            (case.describe(clause, probe), if limit == 1 { "call" } else { "calls" });
        format!("{call} has reached its limit of {limit} {calls}{}", count.doubt(limit))
    })
}
