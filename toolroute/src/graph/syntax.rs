//! Rules as text, spelt as in `#[tool]`: `get_order(id = order_id)` and `1 per order_id`.
//!
//! The macros parse the same grammar from tokens, to point at them. One table of cases tests both.

use super::decl::Role;
use super::tables::{Clause, NONE, Tables};
use crate::key::path::{fields, is_output, is_plain};

/// The option that a rule is an item of.
#[derive(Clone, Copy)]
pub(super) enum Grammar {
    Requires,
    NotAfter,
    MaxCalls,
    MustCall,
    Ensure,
}

/// A clause whose tool and keys are still text.
pub(super) struct ClauseText {
    pub(super) role: Role,
    pub(super) tool: String,
    /// The paths of the watched tool's key and of this call's.
    pub(super) keys: Option<(String, String)>,
}

impl ClauseText {
    pub(super) fn new(role: Role, tool: &str) -> Self {
        Self { role, tool: tool.to_owned(), keys: None }
    }
}

type Syntax<T> = Result<T, &'static str>;

pub(super) fn is_tool_name(name: &str) -> bool {
    name.len() <= 64
        && name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-'))
}

/// One rule of the tool `owner`, as its clauses.
pub(super) fn parse(text: &str, owner: &str, grammar: Grammar) -> Syntax<Vec<ClauseText>> {
    let mut words = Words(text);
    let clauses = match grammar {
        Grammar::Requires => words.alternatives()?,
        Grammar::NotAfter => vec![words.call(Role::NotAfter)?],
        Grammar::MaxCalls => vec![words.limit(owner)?],
        Grammar::MustCall => vec![ClauseText::new(Role::MustCall, words.word())],
        Grammar::Ensure => vec![ClauseText::new(Role::Ensure, words.word())],
    };
    match words.word() {
        "" => Ok(clauses),
        _ => Err("it goes on where it should end"),
    }
}

/// The text that is still to be read.
#[derive(Clone, Copy)]
struct Words<'a>(&'a str);

impl<'a> Words<'a> {
    fn word(&mut self) -> &'a str {
        let text = self.0.trim_start();
        let end = text.find(|c: char| c.is_whitespace() || "()|,=".contains(c));
        let word;
        (word, self.0) = text.split_at(end.map_or(text.len(), |end| end.max(1)));
        word
    }

    /// Takes `word` if it comes next.
    fn take(&mut self, word: &str) -> bool {
        let mut ahead = *self;
        let found = ahead.word() == word;
        if found {
            *self = ahead;
        }
        found
    }

    /// What follows a `(`: items between `separator`s, and the `)`.
    fn bracketed<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Syntax<T>,
    ) -> Syntax<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take(separator) && !self.0.trim_start().starts_with(')') {
            items.push(item(self)?);
        }
        if self.take(")") { Ok(items) } else { Err("its `(` is not closed") }
    }

    fn alternatives(&mut self) -> Syntax<Vec<ClauseText>> {
        let mut clauses = vec![self.call(Role::Requires)?];
        while self.take("|") {
            clauses.push(self.call(Role::Or)?);
        }
        Ok(clauses)
    }

    fn call(&mut self, role: Role) -> Syntax<ClauseText> {
        let mut clause = ClauseText::new(role, self.word());
        if self.take("(") {
            let (theirs, mine): (Vec<_>, Vec<_>) =
                self.bracketed(",", Self::pair)?.into_iter().unzip();
            if theirs.iter().any(|path| is_output(path) != is_output(&theirs[0])) {
                return Err("its keys must all come from the input, or all from the output");
            }
            clause.keys = Some((theirs.join(","), mine.join(",")));
        }
        Ok(clause)
    }

    fn pair(&mut self) -> Syntax<(String, String)> {
        let theirs = self.word();
        let mine = if self.take("=") { self.word() } else { theirs };
        Ok((path(theirs)?, own_path(mine)?))
    }

    fn limit(&mut self, owner: &str) -> Syntax<ClauseText> {
        let role = match self.word().parse() {
            Ok(0) => return Err("with a limit of 0 the tool could never run"),
            Ok(limit) => Role::MaxCalls(limit),
            Err(_) => return Err("expected a number, as in `3` or `1 per order_id`"),
        };
        let mut clause = ClauseText::new(role, owner);
        if self.take("per") {
            let field = |words: &mut Self| own_path(words.word());
            let paths =
                if self.take("(") { self.bracketed(",", field)?.join(",") } else { field(self)? };
            clause.keys = Some((paths.clone(), paths));
        }
        Ok(clause)
    }
}

fn path(field: &str) -> Syntax<String> {
    let is_name = |name: &str| !name.is_empty() && name.chars().all(|c| is_plain(c) || c == '%');
    if !field.split('.').all(is_name) {
        return Err(
            "a key is a field name of letters, digits, `_` and `-`, or several joined by `.`",
        );
    }
    Ok(match is_output(field) {
        true => field.to_owned(),
        false => format!("input.{}", field.strip_prefix("input.").unwrap_or(field)),
    })
}

fn own_path(field: &str) -> Syntax<String> {
    match is_output(field) {
        true => Err("a call has no output yet; write `input.output` for a field of that name"),
        false => path(field),
    }
}

/// A rule as it is written. For an `ensure`, the part up to `before`.
pub(crate) fn write(tables: &Tables, rule: &[Clause]) -> String {
    let Role::MaxCalls(limit) = rule[0].role else {
        let calls = rule.iter().filter(|clause| clause.role != Role::Before);
        return calls.map(|clause| write_call(tables, clause)).collect::<Vec<_>>().join(" | ");
    };
    match *own_fields(tables, &rule[0]) {
        [] => limit.to_string(),
        [field] => format!("{limit} per {field}"),
        ref fields => format!("{limit} per ({})", fields.join(", ")),
    }
}

fn own_fields<'t>(tables: &'t Tables, clause: &Clause) -> Vec<&'t str> {
    if clause.mine == NONE { Vec::new() } else { fields(tables.wire_path(clause.mine)).collect() }
}

fn write_call(tables: &Tables, clause: &Clause) -> String {
    let name = tables.name_of(clause.tool);
    if clause.theirs == NONE {
        return name.to_owned();
    }
    let pairs = fields(tables.wire_path(clause.theirs)).zip(own_fields(tables, clause));
    let pairs = pairs.map(|(theirs, mine)| match theirs == mine {
        true => mine.to_owned(),
        false => format!("{theirs} = {mine}"),
    });
    format!("{name}({})", pairs.collect::<Vec<_>>().join(", "))
}
