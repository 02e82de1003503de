//! The kinds of rule. Each has a file, and is registered here.

pub(super) mod check;
pub(super) mod count;
mod max_calls;
mod meter;
pub(super) mod must_call;
mod not_after;
mod requires;
mod since;
mod within;

use serde::Deserialize;
use serde_json::Value;

use super::case::{Case, Holds, Judgement};
use super::tally::{End, Entry, Tally, Upkeep};
use super::violation::Rule;
use crate::amount::Amount;
use crate::graph::decl::{Role, Terms};
use crate::graph::tables::{Clause, Flow, NONE, Purpose, Register, Tables};
use crate::time::Time;
use check::Doubt;
use count::Count;
use meter::Meter;
use since::Order;
use within::Latest;

/// Judges a tool's rules as they are declared, with the router's `must_call` before its checks.
/// `weigh` is given each judgement, with whether a person may waive it, and may end the judging.
#[inline]
pub(super) fn judge<'a, E>(
    case: &Case<'a, AnyTally>,
    mut weigh: impl FnMut(Judgement, Option<&'a [Clause]>) -> Result<(), E>,
) -> Result<(), E> {
    let mut ends = case.tables.node(case.tool).flow == Flow::Terminal;
    for rule in case.tables.rules_of(case.tool) {
        if matches!(rule[0].role, Role::Check) && std::mem::take(&mut ends) {
            weigh(must_call::judge(case), None)?;
        }
        let judgement = judge_one(case, rule);
        let is_waivable =
            rule[0].terms.else_approval && judgement.as_ref().is_err_and(|it| !it.is_final);
        weigh(judgement, is_waivable.then_some(rule))?;
    }
    if ends { weigh(must_call::judge(case), None) } else { Ok(()) }
}

/// Whether nothing that the case breaks would have it refused.
pub(super) fn allow(case: &Case<'_, AnyTally>) -> bool {
    judge(case, |judgement, waivable| if waivable.is_some() { Ok(()) } else { judgement }).is_ok()
}

/// Whether calls that succeeded have closed the case's key for good.
pub(super) fn is_spent(case: &Case<'_, AnyTally>) -> bool {
    case.tables.rules_of(case.tool).any(|rule| {
        let limit = match rule[0].role {
            Role::MaxCalls(limit) => limit,
            Role::NotAfter => 1,
            _ => return false,
        };
        rule[0].terms == Terms::PLAIN
            && Count::against(case, rule[0].register, case.probe(&rule[0])).succeeded >= limit
    })
}

#[inline]
fn judge_one<'a>(case: &Case<'a, AnyTally>, rule: &'a [Clause]) -> Judgement {
    let (first, calls) = (&rule[0], |limit: u32| Amount::whole(limit.into()));
    match &first.role {
        Role::Requires => requires::judge(case, rule),
        Role::NotAfter => not_after::judge(case, first),
        Role::MaxCalls(limit) if first.terms.within.is_none() => {
            max_calls::judge(case, first, *limit)
        }
        Role::MaxCalls(limit) => meter::judge(case, first, Rule::MaxCalls, calls(*limit)),
        Role::MaxAttempts(limit) => meter::judge(case, first, Rule::MaxAttempts, calls(*limit)),
        Role::MaxSum(limit) => meter::judge(case, first, Rule::MaxSum, limit.amount()),
        Role::Check => check::judge(case, first),
        Role::Narrow(_) | Role::MustCall | Role::Ensure | Role::Or | Role::Since | Role::Before => {
            Ok(())
        }
    }
}

/// What snapshots call a register. It names all that gives its tallies their meaning.
pub(super) fn stored_name(tables: &Tables, register: &Register) -> String {
    let mut name = match register.purpose {
        Purpose::Count => "count".to_owned(),
        Purpose::Order => "order".to_owned(),
        Purpose::Latest => "latest".to_owned(),
        Purpose::Doubt { .. } => "memory".to_owned(),
        Purpose::Meter(gauge) => {
            let total = match gauge.amount {
                NONE if gauge.counts_failures => "attempts".to_owned(),
                NONE => "calls".to_owned(),
                amount => format!("sum of {}", tables.path_of(amount)),
            };
            total + &gauge.window.map(|seconds| format!(" within {seconds}s")).unwrap_or_default()
        }
    };
    if let Some(source) = tables.sources.get(register.source) {
        let paths = [source.prefix, register.source].into_iter().filter(|it| *it != NONE);
        name +=
            &format!(" per {}", paths.map(|it| tables.path_of(it)).collect::<Vec<_>>().join(","));
    }
    if register.omitted != 0 {
        name += &format!(" without {:b}", register.omitted);
    }
    name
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
            fn end(&mut self, entry: &Entry, end: End) {
                match self { $(Self::$kind(it) => it.end(entry, end)),* }
            }

            #[inline]
            fn is_blank(&self) -> bool {
                match self { $(Self::$kind(it) => it.is_blank()),* }
            }

            fn adopt(&mut self, purpose: &Purpose) {
                match self { $(Self::$kind(it) => it.adopt(purpose)),* }
            }

            fn upkeep(&mut self, upkeep: Upkeep) {
                match self { $(Self::$kind(it) => it.upkeep(upkeep)),* }
            }

            fn inherit(&mut self, other: &Self) {
                match (self, other) {
                    $((Self::$kind(it), Self::$kind(other)) => it.inherit(other),)*
                    _ => {}
                }
            }

            fn may_be_unsettled(&self) -> bool {
                match self { $(Self::$kind(it) => it.may_be_unsettled()),* }
            }

            fn last_step(&self) -> u64 {
                match self { $(Self::$kind(it) => it.last_step()),* }
            }

            #[inline]
            fn expiry(&self) -> Option<Time> {
                match self { $(Self::$kind(it) => it.expiry()),* }
            }

            #[inline]
            fn merit(&self) -> u64 {
                match self { $(Self::$kind(it) => it.merit()),* }
            }
        }

        impl AnyTally {
            pub(super) fn write(&self) -> Value {
                match self { $(Self::$kind(it) => serde_json::json!(it)),* }
            }

            pub(super) fn read(purpose: &Purpose, stored: &Value) -> serde_json::Result<Self> {
                let mut tally = match purpose {
                    $(Purpose::$kind { .. } => Self::$kind($kind::deserialize(stored)?)),*
                };
                tally.adopt(purpose);
                Ok(tally)
            }
        }

        $(impl Holds<$kind> for AnyTally {
            #[inline]
            fn get(&self) -> Option<&$kind> {
                match self {
                    Self::$kind(it) => Some(it),
                    _ => None,
                }
            }
        })*
    };
}

tallies!(Count, Order, Latest, Meter, Doubt);
