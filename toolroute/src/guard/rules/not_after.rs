//! `not_after`: the watched call has surely not happened, for any of this call's keys.

use super::count::Count;
use crate::graph::tables::Clause;
use crate::guard::case::{Case, Holds, Judgement};
use crate::guard::violation::Rule;

pub(super) fn judge(case: &Case<'_, impl Holds<Count>>, clause: &Clause) -> Judgement {
    case.probes(clause).try_for_each(|probe| {
        let count = Count::against(case, clause.register, probe);
        if count.at_most() == 0 {
            return case.comparable(Rule::NotAfter, clause, probe);
        }
        case.broken(Rule::NotAfter, || {
            format!("it may not come after {}{}", case.describe(clause, probe), count.doubt(1))
        })
    })
}
