//! The rows of a graph's tables.

use std::ops::Range;

use super::decl::{Narrow, Remember, Role, Terms, TypedCheck};
use crate::key::TypedKey;
use crate::memory::Memory;

/// No tool, source, register or parent.
pub(crate) const NONE: usize = usize::MAX;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(crate) tools: usize,
    pub(crate) default_entry: bool,
    pub(crate) sources: usize,
    pub(crate) registers: usize,
    pub(crate) has_read_only: bool,
    /// Some rule has a `within`.
    pub(crate) is_timed: bool,
    pub(crate) memory: Option<fn() -> Memory>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) start: usize,
    pub(crate) end: usize,
}

/// What may follow a tool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    Listed,
    Terminal,
    Any,
    Anytime,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub(crate) flow: Flow,
    pub(crate) next: Span,
    pub(crate) clauses: Span,
    /// How many of the first clauses an `ensure` gave it.
    pub(crate) derived: usize,
    /// The heads of this tool's lists of sources and of registers.
    pub(crate) source: usize,
    pub(crate) register: usize,
    pub(crate) narrow: Option<Narrow>,
    pub(crate) approval: bool,
    pub(crate) external: bool,
    pub(crate) read_only: bool,
    pub(crate) remember: Option<Remember>,
    /// Some rule reads its output.
    pub(crate) output_matters: bool,
}

/// A [`ClauseDecl`](super::decl::ClauseDecl), linked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clause {
    pub(crate) role: Role,
    pub(crate) terms: Terms,
    /// In the first clause of a rule, how many the rule has.
    pub(crate) len: usize,
    pub(crate) tool: usize,
    /// The sources of the watched tool's key and of this call's, or [`NONE`].
    pub(crate) theirs: usize,
    pub(crate) mine: usize,
    /// The source of an amount, or the text that names a check.
    pub(crate) subject: usize,
    pub(crate) check: Option<TypedCheck>,
    /// Where the watched calls are recorded, and for a `requires … within` their times.
    pub(crate) register: usize,
    pub(crate) timer: usize,
}

/// A place in one tool's input or output that some rule reads a key from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub(crate) in_output: bool,
    /// For a key that mixes input and output, the source of the fields that come first.
    pub(crate) prefix: usize,
    pub(crate) has_lists: bool,
    pub(crate) is_amount: bool,
    /// Its keys are remembered, not only compared.
    pub(crate) recorded: bool,
    pub(crate) typed: Option<TypedKey>,
    /// The same tool's next source.
    pub(crate) sibling: usize,
}

/// One thing that a run records about a tool's calls: in all, or for each key of a source.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Register {
    pub(crate) tool: usize,
    pub(crate) source: usize,
    /// A bit for each of the source's fields that its keys leave out.
    pub(crate) omitted: u64,
    pub(crate) purpose: Purpose,
    /// The same tool's next register.
    pub(crate) sibling: usize,
}

/// What a register records.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Purpose {
    Count,
    /// Which came last, for `since`.
    Order,
    /// When the last success began, for `requires … within`.
    Latest,
    Meter(Gauge),
    /// Whether the memory has seen every call. One that is `read_only` cannot make it wrong.
    Doubt {
        read_only: bool,
    },
}

/// What a meter adds up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Gauge {
    pub(crate) counts_failures: bool,
    /// The source of each call's amount. With [`NONE`], each counts as one.
    pub(crate) amount: usize,
    /// In seconds.
    pub(crate) window: Option<u32>,
}

impl Purpose {
    /// `==`, which a `const fn` cannot use.
    pub(super) const fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Meter(a), Self::Meter(b)) => {
                let same_window = match (a.window, b.window) {
                    (Some(a), Some(b)) => a == b,
                    (a, b) => a.is_none() && b.is_none(),
                };
                same_window && a.amount == b.amount && a.counts_failures == b.counts_failures
            }
            (Self::Count, Self::Count)
            | (Self::Order, Self::Order)
            | (Self::Latest, Self::Latest) => true,
            _ => false,
        }
    }
}

impl Span {
    pub(crate) const EMPTY: Self = Self { start: 0, end: 0 };

    pub(crate) const fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

impl Header {
    pub(crate) const BLANK: Self = Self {
        tools: 0,
        default_entry: false,
        sources: 0,
        registers: 0,
        has_read_only: false,
        is_timed: false,
        memory: None,
    };
}

impl Node {
    pub(crate) const BLANK: Self = Self {
        flow: Flow::Listed,
        next: Span::EMPTY,
        clauses: Span::EMPTY,
        derived: 0,
        remember: None,
        source: NONE,
        register: NONE,
        narrow: None,
        approval: false,
        external: false,
        read_only: false,
        output_matters: false,
    };
}

impl Clause {
    pub(crate) const BLANK: Self = Self {
        role: Role::Or,
        terms: Terms::PLAIN,
        len: 0,
        tool: NONE,
        theirs: NONE,
        mine: NONE,
        subject: NONE,
        check: None,
        register: NONE,
        timer: NONE,
    };
}

impl Source {
    pub(crate) const BLANK: Self = Self {
        in_output: false,
        prefix: NONE,
        has_lists: false,
        is_amount: false,
        recorded: false,
        typed: None,
        sibling: NONE,
    };
}

impl Register {
    pub(crate) const BLANK: Self =
        Self { tool: NONE, source: NONE, omitted: 0, purpose: Purpose::Count, sibling: NONE };
}

/// Takes the first rule off a list of clauses.
#[inline]
pub(crate) const fn next_rule<'a>(clauses: &mut &'a [Clause]) -> Option<&'a [Clause]> {
    let [first, ..] = clauses else { return None };
    let (rule, rest) = clauses.split_at(first.len);
    *clauses = rest;
    Some(rule)
}

/// Takes the first alternative off a rule: one clause, and the `Since`s behind it.
#[inline]
pub(crate) const fn next_alternative<'a>(rule: &mut &'a [Clause]) -> Option<&'a [Clause]> {
    let mut len = 1;
    while len < rule.len() && matches!(rule[len].role, Role::Since) {
        len += 1;
    }
    let Some((alternative, rest)) = rule.split_at_checked(len) else { return None };
    *rule = rest;
    Some(alternative)
}

#[inline]
pub(crate) fn alternatives(mut rule: &[Clause]) -> impl Iterator<Item = &[Clause]> + Clone {
    std::iter::from_fn(move || next_alternative(&mut rule))
}
