//! The kinds of rule. Each has a file, and is registered here.

pub(super) mod count;
mod max_calls;
pub(super) mod must_call;
mod not_after;
mod requires;

use super::case::{Case, Holds, Judgement};
use super::ledger::{Effect, Entry, Tally};
use crate::graph::decl::Role;
use crate::graph::tables::{Clause, Flow, Purpose};
use count::Count;

/// Judges a tool's rules in the order of their declaration, and then the router's `must_call`.
#[inline]
pub(super) fn judge(case: &Case<'_, AnyTally>) -> Judgement {
    case.tables.rules_of(case.tool).try_for_each(|rule| judge_one(case, rule))?;
    match case.tables.node(case.tool).flow {
        Flow::Terminal => must_call::judge(case),
        _ => Ok(()),
    }
}

fn judge_one(case: &Case<'_, AnyTally>, rule: &[Clause]) -> Judgement {
    match rule[0].role {
        Role::Requires => requires::judge(case, rule),
        Role::NotAfter => not_after::judge(case, &rule[0]),
        Role::MaxCalls(limit) => max_calls::judge(case, &rule[0], limit),
        Role::Narrow(_) | Role::MustCall | Role::Ensure | Role::Or | Role::Before => Ok(()),
    }
}

/// Declares [`AnyTally`], with a variant for each [`Purpose`].
macro_rules! tallies {
    ($($kind:ident),*) => {
        #[derive(Clone, Debug)]
        pub(super) enum AnyTally {
            $($kind($kind)),*
        }

        impl Tally for AnyTally {
            fn new(purpose: &Purpose) -> Self {
                match purpose {
                    $(Purpose::$kind { .. } => Self::$kind($kind::new(purpose))),*
                }
            }

            #[inline]
            fn begin(&mut self, entry: &Entry) {
                match self { $(Self::$kind(it) => it.begin(entry)),* }
            }

            #[inline]
            fn end(&mut self, entry: &Entry, effect: Effect) {
                match self { $(Self::$kind(it) => it.end(entry, effect)),* }
            }

            #[inline]
            fn is_blank(&self) -> bool {
                match self { $(Self::$kind(it) => it.is_blank()),* }
            }

            #[inline]
            fn merit(&self) -> u64 {
                match self { $(Self::$kind(it) => it.merit()),* }
            }
        }

        $(impl Holds<$kind> for AnyTally {
            #[inline]
            fn get(&self) -> Option<&$kind> {
                #[allow(unreachable_patterns)]
                match self {
                    Self::$kind(it) => Some(it),
                    _ => None,
                }
            }
        })*
    };
}

tallies!(Count);
