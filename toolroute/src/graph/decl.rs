//! Tools and routers as they were declared, before their references are resolved.
//!
//! The macros write these as constants; the builder borrows them from its own strings.

#![allow(missing_docs)]

use std::any::Any;

use crate::key::{Decode, TypedKey};

#[derive(Clone, Copy, Debug)]
pub struct ToolRef<'a> {
    /// Tells apart two tools of one name, such as those of two modules.
    pub id: u64,
    pub name: &'a str,
    /// How the user writes this tool in a list: its type, or at run time its name.
    pub label: &'a str,
}

#[derive(Clone, Copy, Debug)]
pub struct ToolDecl<'a> {
    pub me: ToolRef<'a>,
    pub next: NextDecl<'a>,
    pub clauses: &'a [ClauseDecl<'a>],
    pub narrow: Option<Narrow>,
    pub approval: bool,
    pub external: bool,
    pub read_only: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum NextDecl<'a> {
    Listed(&'a [ToolRef<'a>]),
    Any,
    Anytime,
    /// The macro has reported a mistake in this tool. Checking its graph would only add noise.
    Broken,
}

/// A part of a rule that names one tool. A rule's syntax tree is a flat list of these, since a
/// `const fn` cannot allocate: `a | b(id)` is a `Requires` and an `Or`.
#[derive(Clone, Copy, Debug)]
pub struct ClauseDecl<'a> {
    pub role: Role,
    /// The tool that the clause watches; for a limit, the declaring tool.
    pub tool: ToolRef<'a>,
    /// The watched tool's key, then this call's.
    pub keys: Option<(KeyDecl<'a>, KeyDecl<'a>)>,
}

impl<'a> ClauseDecl<'a> {
    pub const fn new(role: Role, tool: ToolRef<'a>) -> Self {
        Self { role, tool, keys: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Requires,
    /// Another alternative of the `Requires` before it.
    Or,
    NotAfter,
    MaxCalls(u32),
    /// The tool stays legal when the result matches the arm of this number.
    Narrow(usize),
    MustCall,
    Ensure,
    /// The tool that the `Ensure` before it protects.
    Before,
}

impl Role {
    /// The option that a rule with this first clause is an item of, or `None` for a later clause.
    pub(crate) const fn option(&self) -> Option<&'static str> {
        Some(match self {
            Self::Requires => "requires",
            Self::NotAfter => "not_after",
            Self::MaxCalls(_) => "max_calls",
            Self::Narrow(_) => "narrow",
            Self::MustCall => "must_call",
            Self::Ensure => "ensure",
            Self::Or | Self::Before => return None,
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct KeyDecl<'a> {
    /// In Rust's names, if it is typed. Snapshots store it.
    pub path: &'a str,
    pub typed: Option<TypedKey>,
}

#[derive(Clone, Copy, Debug)]
pub struct Narrow {
    pub arms: usize,
    pub typed: Option<Patterns>,
}

#[derive(Clone, Copy, Debug)]
pub struct Patterns {
    /// Which arm an output matches.
    pub pick: fn(&dyn Any) -> Option<usize>,
    pub decode: Option<Decode>,
}

#[derive(Clone, Copy, Debug)]
pub struct RouterDecl<'a> {
    pub name: &'a str,
    pub tools: &'a [&'a ToolDecl<'a>],
    pub entry: EntryDecl<'a>,
    /// Its `must_call`s, then its `ensure`s.
    pub clauses: &'a [ClauseDecl<'a>],
}

#[derive(Clone, Copy, Debug)]
pub enum EntryDecl<'a> {
    Default,
    Any,
    Listed(&'a [ToolRef<'a>]),
}

impl ToolDecl<'_> {
    pub(crate) const fn is_terminal(&self) -> bool {
        matches!(self.next, NextDecl::Listed([]))
    }
}
