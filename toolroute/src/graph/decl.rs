//! Tools and routers as they were declared, before their references are resolved.
//!
//! The macros write these as constants; the builder borrows them from its own strings.

#![allow(missing_docs)]

use std::any::Any;

use crate::short::Short;

/// Writes the key of a typed input or output, as canonical JSON.
pub type ReadKey = fn(&dyn Any, &mut Short) -> Option<()>;
/// Rebuilds a typed output from the text of a result that was produced elsewhere.
pub type Decode = fn(&str) -> Option<Box<dyn Any>>;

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
    pub rules: &'a [RuleDecl<'a>],
    pub narrow: Option<Narrow>,
    pub approval: bool,
    pub external: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum NextDecl<'a> {
    Listed(&'a [ToolRef<'a>]),
    Any,
    Anytime,
    /// The macro has reported a mistake in this tool. Checking its graph would only add noise.
    Broken,
}

#[derive(Clone, Copy, Debug)]
pub struct RuleDecl<'a> {
    pub kind: RuleKind,
    /// The tool that the rule watches; for `max_calls`, the declaring tool.
    pub tool: ToolRef<'a>,
    /// The watched tool's key, then this call's.
    pub keys: Option<(KeyDecl<'a>, KeyDecl<'a>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleKind {
    /// Neighbours with the same number are alternatives.
    Requires(usize),
    NotAfter,
    MaxCalls(u32),
    /// The tool stays legal when the result matches the arm of this number.
    Narrow(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct KeyDecl<'a> {
    /// `input.a.b`, `output` or `output.a`; several are joined by commas. Snapshots store it.
    pub path: &'a str,
    pub read: Option<ReadKey>,
    pub decode: Option<Decode>,
}

#[derive(Clone, Copy, Debug)]
pub struct Narrow {
    pub arms: usize,
    /// Which arm an output matches. A graph built at run time has no patterns.
    pub pick: Option<fn(&dyn Any) -> Option<usize>>,
    pub decode: Option<Decode>,
}

#[derive(Clone, Copy, Debug)]
pub struct RouterDecl<'a> {
    pub name: &'a str,
    pub tools: &'a [&'a ToolDecl<'a>],
    pub entry: EntryDecl<'a>,
    pub ensure: &'a [[ToolRef<'a>; 2]],
    pub must_call: &'a [ToolRef<'a>],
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
