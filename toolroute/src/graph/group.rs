//! What a router takes from the routers that it includes, and the checks on its list of tools.

#![allow(missing_docs)]

use super::decl::{ClauseDecl, Role, ToolDecl, ToolRef};
use super::tables::NONE;

/// What a router hands to one that includes it, beside its tools.
pub struct GroupDecl {
    pub clauses: &'static [ClauseDecl<'static>],
    /// It has no problem of its own, which the other would only repeat.
    pub is_sound: bool,
}

/// A router's rules and those of its groups: the `must_call`s and then the `ensure`s, each with the
/// router's own first. `N` is the number of all their clauses.
pub struct Merged<const N: usize> {
    clauses: [ClauseDecl<'static>; N],
    len: usize,
    /// For each rule, the number of the group that brought it.
    origins: [usize; N],
    rules: usize,
    pub must_calls: usize,
}

impl<const N: usize> Merged<N> {
    /// A rule that arrives twice counts once.
    pub const fn of(own: &[ClauseDecl<'static>], groups: &[GroupDecl]) -> Self {
        let blank = ClauseDecl::new(Role::Or, ToolRef { id: 0, name: "", label: "" });
        let mut this =
            Self { clauses: [blank; N], len: 0, origins: [NONE; N], rules: 0, must_calls: 0 };
        this.take_all(own, groups, true);
        this.must_calls = this.rules;
        this.take_all(own, groups, false);
        this
    }

    pub const fn clauses(&self) -> &[ClauseDecl<'static>] {
        self.clauses.split_at(self.len).0
    }

    pub const fn origins(&self) -> &[usize] {
        self.origins.split_at(self.rules).0
    }

    const fn take_all(&mut self, own: &[ClauseDecl<'static>], groups: &[GroupDecl], owed: bool) {
        self.take(own, NONE, owed);
        let mut group = 0;
        while group < groups.len() {
            self.take(groups[group].clauses, group, owed);
            group += 1;
        }
    }

    /// Adds the `must_call`s among these clauses if `owed`, and else the `ensure`s.
    const fn take(&mut self, mut clauses: &[ClauseDecl<'static>], origin: usize, owed: bool) {
        while let Some(rule) = next_rule(&mut clauses) {
            if matches!(rule[0].role, Role::MustCall) == owed && (origin == NONE || !self.has(rule))
            {
                let (_, free) = self.clauses.split_at_mut(self.len);
                free.split_at_mut(rule.len()).0.copy_from_slice(rule);
                self.origins[self.rules] = origin;
                (self.len, self.rules) = (self.len + rule.len(), self.rules + 1);
            }
        }
    }

    const fn has(&self, rule: &[ClauseDecl<'_>]) -> bool {
        let mut rest = self.clauses();
        while let Some(known) = next_rule(&mut rest) {
            if is_same(known, rule) {
                return true;
            }
        }
        false
    }
}

const fn next_rule<'a, 'b>(clauses: &mut &'a [ClauseDecl<'b>]) -> Option<&'a [ClauseDecl<'b>]> {
    let mut len = 1;
    while len < clauses.len() && clauses[len].role.option().is_none() {
        len += 1;
    }
    let Some((rule, rest)) = clauses.split_at_checked(len) else { return None };
    *clauses = rest;
    Some(rule)
}

/// A router's rule has no keys and no terms, so its kind and its tools are all of it.
const fn is_same(mut a: &[ClauseDecl<'_>], mut b: &[ClauseDecl<'_>]) -> bool {
    while let ([x, a_rest @ ..], [y, b_rest @ ..]) = (a, b) {
        if x.tool.id != y.tool.id
            || matches!(x.role, Role::MustCall) != matches!(y.role, Role::MustCall)
        {
            return false;
        }
        (a, b) = (a_rest, b_rest);
    }
    a.is_empty() && b.is_empty()
}

/// Whether a tool that `router!` left out, taking it for the one at `likely`, is in the list.
pub const fn is_listed(mut tools: &[&ToolDecl<'_>], likely: usize, id: u64) -> bool {
    if tools[likely].me.id == id {
        return true;
    }
    while let [tool, rest @ ..] = tools {
        if tool.me.id == id {
            return true;
        }
        tools = rest;
    }
    false
}

pub const fn all(mut facts: &[bool]) -> bool {
    while let [true, rest @ ..] = facts {
        facts = rest;
    }
    facts.is_empty()
}

/// `assert!`, reported at the token that calls it.
#[track_caller]
pub const fn expect(holds: bool, message: &str) {
    assert!(holds, "{}", message);
}
