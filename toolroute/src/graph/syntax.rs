//! Rules as text, spelt as in `#[tool]`: `get_order(id = order_id)` and `1 per order_id`.
//!
//! The macros parse the same grammar from tokens, to point at them. One table of cases tests both.

use super::decl::{Role, Terms};
use crate::amount::{Amount, Ceiling};
use crate::key::path::{is_one_chain, is_output, is_plain};
use crate::time::parse_seconds;

/// The option that a rule is an item of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Grammar {
    Requires,
    NotAfter,
    MaxCalls,
    MaxAttempts,
    MaxSum,
    Check,
    MustCall,
    Ensure,
}

/// A clause whose tool and keys are still text.
#[derive(Clone)]
pub(super) struct ClauseText {
    pub(super) role: Role,
    pub(super) terms: Terms,
    pub(super) tool: String,
    /// The paths in the watched tool's input, in its output, and in this call.
    pub(super) keys: [String; 3],
    /// The path of an amount, or the name of a check.
    pub(super) subject: String,
}

impl ClauseText {
    pub(super) fn new(role: Role, tool: &str) -> Self {
        Self {
            role,
            terms: Terms::PLAIN,
            tool: tool.to_owned(),
            keys: Default::default(),
            subject: String::new(),
        }
    }
}

type Syntax<T> = Result<T, &'static str>;

/// One alternative of a `requires`: the call, then what voids it.
type Alternative = Vec<ClauseText>;

/// Any name that MCP allows, since a graph may guard tools that others have named.
pub(super) fn is_tool_name(name: &str) -> bool {
    (1..=128).contains(&name.len())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.' | '/'))
}

/// A name that every provider takes. Version 1 of a stored graph holds no others.
pub(super) fn is_portable_name(name: &str) -> bool {
    name.len() <= 64
        && name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-'))
}

/// One rule of the tool `owner`, as its clauses.
pub(super) fn parse(text: &str, owner: &str, grammar: Grammar) -> Syntax<Vec<ClauseText>> {
    let mut words = Words(text);
    let mut clauses = match grammar {
        Grammar::Requires => words.requirement()?,
        Grammar::NotAfter => vec![words.call(Role::NotAfter)?],
        Grammar::MaxCalls | Grammar::MaxAttempts | Grammar::MaxSum => {
            vec![words.limit(owner, grammar)?]
        }
        Grammar::Check => vec![words.check(owner)?],
        Grammar::MustCall => words.router_rule(Role::MustCall, "after")?,
        Grammar::Ensure => words.router_rule(Role::Ensure, "since")?,
    };
    if !matches!(grammar, Grammar::MustCall | Grammar::Ensure) && words.take("else") {
        clauses[0].terms.else_approval = true;
        if !words.take("approval") {
            return Err("expected `else approval`");
        }
    }
    match words.word() {
        "" => Ok(clauses),
        _ => Err("it goes on where it should end"),
    }
}

const BRACKETS: &str =
    "`|` beside `since` needs brackets: `a since (b | c)`, `(a | b) since c` or `(a since b) | c`";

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

    fn close(&mut self) -> Syntax<()> {
        if self.take(")") { Ok(()) } else { Err("its `(` is not closed") }
    }

    /// What follows a `(`: items between `separator`s, and the `)`.
    fn bracketed<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Syntax<T>,
    ) -> Syntax<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take(separator) && !(separator == "," && self.0.trim_start().starts_with(')')) {
            items.push(item(self)?);
        }
        self.close().map(|()| items)
    }

    fn requirement(&mut self) -> Syntax<Vec<ClauseText>> {
        let mut clauses = self.alternatives(0)?.concat();
        clauses[0].role = Role::Requires;
        Ok(clauses)
    }

    fn alternatives(&mut self, depth: usize) -> Syntax<Vec<Alternative>> {
        let (mut all, mut terms, mut has_since) = (Vec::new(), 0, false);
        while terms == 0 || self.take("|") {
            let mut term = match self.take("(") {
                true if depth == 16 => return Err("its brackets nest too deeply"),
                true => {
                    self.alternatives(depth + 1).and_then(|inner| self.close().map(|()| inner))?
                }
                false => vec![vec![self.call(Role::Or)?]],
            };
            let within = self.within()?;
            let voiders = if self.take("since") { self.voiders()? } else { Vec::new() };
            let within = if within.is_none() { self.within()? } else { within };
            for alternative in &mut term {
                let terms = &mut alternative[0].terms;
                terms.within = terms.within.into_iter().chain(within).min();
                alternative.extend_from_slice(&voiders);
            }
            (terms, has_since) = (terms + 1, has_since || !voiders.is_empty());
            all.extend(term);
        }
        if terms > 1 && has_since { Err(BRACKETS) } else { Ok(all) }
    }

    fn voiders(&mut self) -> Syntax<Vec<ClauseText>> {
        let call = |words: &mut Self| words.call(Role::Since);
        if self.take("(") { self.bracketed("|", call) } else { call(self).map(|only| vec![only]) }
    }

    fn within(&mut self) -> Syntax<Option<u32>> {
        let expected = "expected a time in `s`, `m`, `h` or `d`, as in `within \"10m\"`";
        self.take("within")
            .then(|| parse_seconds(self.word().trim_matches('"')).ok_or(expected))
            .transpose()
    }

    fn call(&mut self, role: Role) -> Syntax<ClauseText> {
        let mut clause = ClauseText::new(role, self.word());
        if !self.take("(") {
            return Ok(clause);
        }
        let mut pairs = self.bracketed(",", Self::pair)?;
        pairs.sort_by_key(|(theirs, _)| is_output(theirs));
        let (theirs, mine): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
        if !is_one_chain(&theirs) || !is_one_chain(&mine) {
            return Err(
                "each side may use one list, or lists inside it, in up to 64 pairs; write two rules",
            );
        }
        let (inputs, outputs) = theirs.split_at(theirs.partition_point(|path| !is_output(path)));
        clause.keys = [inputs, outputs, &mine].map(|paths| paths.join(","));
        Ok(clause)
    }

    fn pair(&mut self) -> Syntax<(String, String)> {
        let theirs = self.word();
        let mine = if self.take("=") { self.word() } else { theirs };
        Ok((path(theirs)?, own_path(mine)?))
    }

    fn limit(&mut self, owner: &str, grammar: Grammar) -> Syntax<ClauseText> {
        let number = &self.word().replace('_', "");
        let role = match (grammar, number.parse()) {
            (Grammar::MaxSum, _) => {
                let amount =
                    Amount::parse(number).ok_or("expected a number, as in `500 of dollars`")?;
                Role::MaxSum(Ceiling::Exact(amount))
            }
            (_, Ok(0)) => return Err("with a limit of 0 the tool could never run"),
            (_, Err(_)) => return Err("expected a number, as in `3` or `1 per order_id`"),
            (Grammar::MaxAttempts, Ok(limit)) => Role::MaxAttempts(limit),
            (_, Ok(limit)) => Role::MaxCalls(limit),
        };
        let mut clause = ClauseText::new(role, owner);
        if grammar == Grammar::MaxSum {
            let expected = "expected the field to add up, as in `500 of dollars`";
            clause.subject = if self.take("of") { self.single()? } else { Err(expected)? };
        }
        if self.take("per") {
            let paths = if self.take("(") {
                self.bracketed(",", Self::single)?.join(",")
            } else {
                self.single()?
            };
            clause.keys = [paths.clone(), String::new(), paths];
        }
        clause.terms.within = self.within()?;
        Ok(clause)
    }

    fn single(&mut self) -> Syntax<String> {
        let path = own_path(self.word())?;
        if path.contains('[') {
            Err("a limit takes one value, not each element of a list")
        } else {
            Ok(path)
        }
    }

    fn check(&mut self, owner: &str) -> Syntax<ClauseText> {
        let name = self.word();
        if name.is_empty() || !name.chars().all(|c| is_plain(c) || c == ':') {
            return Err("the name of a check has letters, digits, `_`, `-` and `:`");
        }
        Ok(ClauseText { subject: name.to_owned(), ..ClauseText::new(Role::Check, owner) })
    }

    /// `a`, or with `joint` as its keyword `a since b`.
    fn router_rule(&mut self, role: Role, joint: &str) -> Syntax<Vec<ClauseText>> {
        let mut clauses = vec![self.call(role)?];
        if self.take(joint) {
            clauses.extend(self.voiders()?);
        }
        match clauses.iter().all(|clause| clause.keys[2].is_empty()) {
            _ if clauses.len() > 1 && self.take("|") => {
                Err("several tools need brackets, as in `(b | c)`")
            }
            true => Ok(clauses),
            false => Err("it takes no keys, since it is about the whole run"),
        }
    }
}

fn path(field: &str) -> Syntax<String> {
    let field = &field.replace("r#", "");
    let is_name = |name: &str| !name.is_empty() && name.chars().all(|c| is_plain(c) || c == '%');
    if field.matches('[').count() > 16
        || !field.split('.').all(|piece| is_name(piece.trim_end_matches("[*]")))
    {
        return Err(
            "a key is a field name of letters, digits, `_` and `-`, or several joined by `.`, with `[*]` after a list",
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
