//! A tool's rules in sentences. Where the tool list is fixed, these are all that a model has to go by
//! before its first refusal.

use super::decl::Role;
use super::tables::{Clause, NONE, Tables, alternatives};
use crate::key::path::shown;
use crate::time::spell_seconds;

/// One sentence for each rule about history, and for each check.
pub(crate) fn rules(tables: &Tables, tool: usize) -> impl Iterator<Item = String> {
    tables.rules_of(tool).filter_map(move |rule| {
        let first = &rule[0];
        let times =
            |limit: u32| if limit == 1 { "once".to_owned() } else { format!("{limit} times") };
        let said = match first.role {
            Role::Requires => {
                let options: Vec<_> =
                    alternatives(rule).map(|it| alternative(tables, it)).collect();
                let joint = if options.len() < rule.len() { ", or of " } else { " or " };
                format!("It needs an earlier success of {}", options.join(joint))
            }
            Role::NotAfter if first.terms.else_approval => {
                format!("It should not come after {}", watched(tables, first))
            }
            Role::NotAfter => format!("It is refused after {}", watched(tables, first)),
            Role::MaxCalls(limit) => {
                format!("It may succeed at most {}{}", times(limit), scope(tables, first))
            }
            Role::MaxAttempts(limit) => {
                format!("It may be tried at most {}{}", times(limit), scope(tables, first))
            }
            Role::MaxSum(limit) => {
                let field = fields(tables, first.subject).concat();
                format!("Its {field} may add up to {}{}", limit.amount(), scope(tables, first))
            }
            Role::Check => {
                let name = tables.path_of(first.subject);
                format!("It must pass the check `{}`", name.rsplit(':').next().unwrap_or(name))
            }
            _ => return None,
        };
        Some(
            said + if first.terms.else_approval {
                "; otherwise the user is asked to approve it."
            } else {
                "."
            },
        )
    })
}

/// One sentence for each `must_call` with `after` that concerns the tool, or with `None` for all.
pub(crate) fn owed_after(tables: &Tables, tool: Option<usize>) -> impl Iterator<Item = String> {
    let rules = tables.must_call().filter(move |rule| {
        rule.len() > 1 && tool.is_none_or(|tool| rule.iter().any(|it| it.tool == tool))
    });
    rules.map(|rule| {
        let (owed, causes) = (watched(tables, &rule[0]), any_of(tables, &rule[1..]));
        format!(
            "After {causes}, {owed} must succeed before the run ends or you give your final answer."
        )
    })
}

fn alternative(tables: &Tables, clauses: &[Clause]) -> String {
    let mut said = watched(tables, &clauses[0]);
    said.extend(
        clauses[0].terms.within.map(|it| format!(" within the last {}", spell_seconds(it))),
    );
    said.extend(
        (clauses.len() > 1).then(|| format!(" since the last {}", any_of(tables, &clauses[1..]))),
    );
    said
}

fn any_of(tables: &Tables, clauses: &[Clause]) -> String {
    clauses.iter().map(|clause| watched(tables, clause)).collect::<Vec<_>>().join(" or ")
}

/// The call that a clause looks for: `` `get_order` with the same `order_id` ``.
fn watched(tables: &Tables, clause: &Clause) -> String {
    let name = format!("`{}`", tables.name_of(clause.tool));
    if clause.theirs == NONE {
        return name;
    }
    let pairs = fields(tables, clause.theirs).into_iter().zip(fields(tables, clause.mine));
    let keys = pairs.map(|(theirs, mine)| match theirs == mine {
        true => format!("the same {mine}"),
        false => format!("its {theirs} equal to this call's {mine}"),
    });
    format!("{name} with {}", keys.collect::<Vec<_>>().join(" and "))
}

/// What a limit is counted over.
fn scope(tables: &Tables, clause: &Clause) -> String {
    let mut said = match fields(tables, clause.mine).split_last() {
        None => String::new(),
        Some((only, [])) => format!(" for each {only}"),
        Some((last, rest)) => format!(" for each {} and {last}", rest.join(", ")),
    };
    said.extend(clause.terms.within.map(|it| format!(" within any {}", spell_seconds(it))));
    said
}

fn fields(tables: &Tables, source: usize) -> Vec<String> {
    tables.fields(source).map(|field| format!("`{}`", shown(field))).collect()
}
