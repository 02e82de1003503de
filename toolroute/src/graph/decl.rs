//! Tools and routers as they were declared, before their references are resolved.
//!
//! The macros write these as constants; the builder borrows them from its own strings.

#![allow(missing_docs)]

use std::any::Any;

use crate::amount::Ceiling;
use crate::key::{Decode, TypedKey};
use crate::memory::Memory;
use crate::platform::AnyInput;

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
    pub remember: Option<Remember>,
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
/// `const fn` cannot allocate: `(a since b) | c` is a `Requires`, a `Since` and an `Or`.
#[derive(Clone, Copy, Debug)]
pub struct ClauseDecl<'a> {
    pub role: Role,
    /// The tool that the clause watches; for a limit, the declaring tool.
    pub tool: ToolRef<'a>,
    pub terms: Terms,
    /// The watched call's key is its input's fields followed by its output's.
    pub their_input: Option<KeyDecl<'a>>,
    pub their_output: Option<KeyDecl<'a>>,
    pub mine: Option<KeyDecl<'a>>,
    /// The amount of a `max_sum`, or the name of a `check`.
    pub subject: Option<KeyDecl<'a>>,
    pub check: Option<TypedCheck>,
}

impl<'a> ClauseDecl<'a> {
    pub const fn new(role: Role, tool: ToolRef<'a>) -> Self {
        Self {
            role,
            tool,
            terms: Terms::PLAIN,
            their_input: None,
            their_output: None,
            mine: None,
            subject: None,
            check: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Requires,
    /// Another alternative of the `Requires` before it.
    Or,
    /// A tool that voids the one before it.
    Since,
    NotAfter,
    MaxCalls(u32),
    MaxAttempts(u32),
    MaxSum(Ceiling),
    Check,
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
            Self::MaxAttempts(_) => "max_attempts",
            Self::MaxSum(_) => "max_sum",
            Self::Check => "check",
            Self::Narrow(_) => "narrow",
            Self::MustCall => "must_call",
            Self::Ensure => "ensure",
            Self::Or | Self::Since | Self::Before => return None,
        })
    }
}

/// The words that can follow a clause.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Terms {
    /// In seconds.
    pub within: Option<u32>,
    /// It stands on a rule's first clause.
    pub else_approval: bool,
}

impl Terms {
    pub const PLAIN: Self = Self { within: None, else_approval: false };
}

#[derive(Clone, Copy, Debug)]
pub struct TypedCheck {
    /// `None` means that the arguments are not of the types that it takes.
    pub run: fn(CheckArguments<'_>) -> Option<Result<(), String>>,
    pub takes_memory: bool,
}

/// The memory and the input.
pub type CheckArguments<'a> = (&'a dyn Any, &'a dyn Any);

#[derive(Clone, Copy, Debug)]
pub struct Remember {
    pub copy_input: fn(&dyn Any) -> Option<AnyInput>,
    pub decode: Option<Decode>,
    /// Takes the memory, the input and the output.
    pub run: fn(&mut dyn Any, &dyn Any, &dyn Any) -> Option<()>,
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
    pub memory: Option<fn() -> Memory>,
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
