//! A linked rule as it is written, in wire names.

use super::decl::Role;
use super::tables::{Clause, NONE, Tables, alternatives};
use crate::time::spell_seconds;

/// For an `ensure`, the part up to `before`.
pub(crate) fn spell(tables: &Tables, rule: &[Clause]) -> String {
    let first = &rule[0];
    let limit = |number: String| {
        let per = match *tables.fields(first.mine).collect::<Vec<_>>() {
            [] => String::new(),
            [field] => format!(" per {field}"),
            ref fields => format!(" per ({})", fields.join(", ")),
        };
        number + &per + &within(first)
    };
    let text = match first.role {
        Role::MaxCalls(calls) | Role::MaxAttempts(calls) => limit(calls.to_string()),
        Role::MaxSum(most) => limit(format!(
            "{} of {}",
            most.amount(),
            tables.fields(first.subject).collect::<String>()
        )),
        Role::Check => tables.path_of(first.subject).to_owned(),
        _ => {
            let all: Vec<_> = alternatives(rule).filter(|it| it[0].role != Role::Before).collect();
            let spelt = all.iter().map(|it| match alternative(tables, it) {
                text if all.len() > 1 && it.len() > 1 => format!("({text})"),
                text => text,
            });
            spelt.collect::<Vec<_>>().join(" | ")
        }
    };
    if first.terms.else_approval { text + " else approval" } else { text }
}

fn alternative(tables: &Tables, clauses: &[Clause]) -> String {
    let first = call(tables, &clauses[0]) + &within(&clauses[0]);
    let joint = if clauses[0].role == Role::MustCall { "after" } else { "since" };
    match &*clauses[1..].iter().map(|clause| call(tables, clause)).collect::<Vec<_>>() {
        [] => first,
        [only] => format!("{first} {joint} {only}"),
        several => format!("{first} {joint} ({})", several.join(" | ")),
    }
}

fn within(clause: &Clause) -> String {
    clause.terms.within.map(|it| format!(" within \"{}\"", spell_seconds(it))).unwrap_or_default()
}

fn call(tables: &Tables, clause: &Clause) -> String {
    let name = tables.name_of(clause.tool);
    if clause.theirs == NONE {
        return name.to_owned();
    }
    let pairs = tables.fields(clause.theirs).zip(tables.fields(clause.mine));
    let pairs = pairs.map(|(theirs, mine)| match theirs == mine {
        true => mine.to_owned(),
        false => format!("{theirs} = {mine}"),
    });
    format!("{name}({})", pairs.collect::<Vec<_>>().join(", "))
}
