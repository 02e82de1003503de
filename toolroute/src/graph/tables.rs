//! A resolved graph: flat arrays that a `const fn` can fill and that answer in constant time.

use std::borrow::Cow;
use std::fmt;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use serde_json::Value;

use super::decl::{Narrow, Role};
use super::hash::{name_hash, pair, pair_slot};
pub(crate) use super::rows::*;
use crate::key::path::fields;
use crate::key::wire_path::wire_paths;

/// Two tool numbers and the start share one `u32` in [`Tables::pairs`].
pub(crate) const MAX_TOOLS: usize = 65_000;

/// The data behind a [`Graph`](crate::Graph).
#[derive(Clone, Debug)]
pub struct Tables {
    pub(crate) name: Cow<'static, str>,
    /// The names of the tools, then the paths of the sources.
    pub(crate) texts: Texts,
    /// One for each tool, then one for the start, whose rules are the router's own.
    pub(crate) nodes: Cow<'static, [Node]>,
    /// Lists of tools, which [`Span`]s point into.
    pub(crate) links: Cow<'static, [u16]>,
    pub(crate) clauses: Cow<'static, [Clause]>,
    pub(crate) sources: Cow<'static, [Source]>,
    pub(crate) registers: Cow<'static, [Register]>,
    /// An open-addressed table from name to tool number plus one.
    pub(crate) slots: Cow<'static, [u16]>,
    /// An open-addressed set of the listed edges.
    pub(crate) pairs: Cow<'static, [u32]>,
    pub(crate) header: Header,
    /// For a router, the tables of its graph.
    pub(crate) untyped: Option<fn() -> &'static Tables>,
    /// For a built graph, the functions of its checks, by the `subject` of their clauses.
    pub(crate) functions: Vec<(usize, CheckFunction)>,
}

/// A check on a call's JSON. Two are equal if they are the same closure.
#[derive(Clone)]
pub(crate) struct CheckFunction(pub(crate) Arc<dyn ChecksJson>);

pub(crate) trait ChecksJson: Fn(&Value) -> Result<(), String> + Send + Sync {}
impl<F: Fn(&Value) -> Result<(), String> + Send + Sync> ChecksJson for F {}

// The guard catches a panic in it, and then refuses the call.
impl UnwindSafe for CheckFunction {}
impl RefUnwindSafe for CheckFunction {}

impl PartialEq for CheckFunction {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for CheckFunction {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("CheckFunction").finish_non_exhaustive()
    }
}

/// Tables that a run or a snapshot can keep.
#[derive(Clone, Debug)]
pub enum SharedTables {
    /// A router's.
    Static(&'static Tables),
    /// A graph's.
    Counted(Arc<Tables>),
}

impl Deref for SharedTables {
    type Target = Tables;

    #[inline]
    fn deref(&self) -> &Tables {
        match self {
            Self::Static(tables) => tables,
            Self::Counted(tables) => tables,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Texts {
    Static(&'static [&'static str]),
    Owned(Vec<String>),
}

/// `Cow`'s `Deref` is not `const`.
#[allow(clippy::ptr_arg)]
#[inline]
pub(crate) const fn slice<'a, T: Clone>(cow: &'a Cow<'static, [T]>) -> &'a [T] {
    match cow {
        Cow::Borrowed(items) => items,
        Cow::Owned(items) => items.as_slice(),
    }
}

impl Tables {
    /// The number of tools, which is also the number of the start node.
    #[inline]
    pub(crate) const fn len(&self) -> usize {
        self.header.tools
    }

    #[inline]
    pub(crate) const fn node(&self, tool: usize) -> &Node {
        &slice(&self.nodes)[tool]
    }

    #[inline]
    pub(crate) const fn name_of(&self, tool: usize) -> &str {
        match &self.texts {
            Texts::Static(texts) => texts[tool],
            Texts::Owned(texts) => texts.as_slice()[tool].as_str(),
        }
    }

    pub(crate) fn path_of(&self, source: usize) -> &str {
        self.name_of(self.len() + source)
    }

    /// The path in the names that JSON has, which are those for a model to read.
    pub(crate) fn wire_path(&self, source: usize) -> &str {
        self.untyped.map_or(self, |untyped| untyped()).path_of(source)
    }

    /// The fields of a source's keys as a rule spells them, in wire names.
    pub(crate) fn fields(&self, source: usize) -> impl Iterator<Item = &str> {
        let sources = self.sources.get(source).into_iter().flat_map(move |it| [it.prefix, source]);
        sources.filter(|source| *source != NONE).flat_map(|source| fields(self.wire_path(source)))
    }

    /// The same graph with no functions, and with wire names in its paths.
    pub(super) fn without_types(&self) -> Self {
        let mut texts: Vec<_> = (0..self.len()).map(|tool| self.name_of(tool).to_owned()).collect();
        let mut tables = Self { untyped: None, ..self.clone() };
        for (number, source) in tables.sources.to_mut().iter_mut().enumerate() {
            let path = self.path_of(number);
            texts.push(
                source.typed.take().map_or_else(|| path.to_owned(), |key| wire_paths(path, &key)),
            );
        }
        for node in tables.nodes.to_mut() {
            (node.narrow, node.remember) =
                (node.narrow.map(|it| Narrow { typed: None, ..it }), None);
        }
        tables.clauses.to_mut().iter_mut().for_each(|clause| clause.check = None);
        tables.header.memory = None;
        Self { texts: Texts::Owned(texts), ..tables }
    }

    /// The node that a run stands on after `prev`.
    #[inline]
    pub(crate) fn position(&self, prev: Option<&str>) -> Option<usize> {
        prev.map_or(Some(self.len()), |prev| self.find(prev))
    }

    #[inline(always)]
    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        let mask = self.slots.len() - 1;
        let mut slot = name_hash(name);
        loop {
            let tool = usize::from(self.slots[slot & mask]).checked_sub(1)?;
            if self.name_of(tool) == name {
                return Some(tool);
            }
            slot += 1;
        }
    }

    /// Whether the edges let `to` come straight after `from`, which may be the start.
    #[inline(always)]
    pub(crate) const fn has_edge(&self, from: usize, to: usize) -> bool {
        match self.node(from).flow {
            Flow::Any => true,
            Flow::Terminal | Flow::Anytime => false,
            Flow::Listed => {
                let pairs = slice(&self.pairs);
                pairs[pair_slot(pairs, pair(from, to))] != 0
                    || matches!(self.node(to).flow, Flow::Anytime)
            }
        }
    }

    /// What may follow `from`: its own list in order, then the rest in the router's order.
    pub(crate) fn successors(&self, from: usize) -> impl Iterator<Item = usize> + Clone {
        let listed = self.list(self.node(from).next);
        let rest = (0..self.len()).filter(move |&to| {
            self.has_edge(from, to) && self.pairs[pair_slot(&self.pairs, pair(from, to))] == 0
        });
        listed.chain(rest)
    }

    pub(crate) fn list(&self, span: Span) -> impl Iterator<Item = usize> + Clone {
        self.links[span.range()].iter().copied().map(usize::from)
    }

    #[inline]
    pub(crate) const fn clauses_of(&self, node: usize) -> &[Clause] {
        let span = self.node(node).clauses;
        slice(&self.clauses).split_at(span.end).0.split_at(span.start).1
    }

    /// Whether anything but the edges can hold a tool back.
    #[inline]
    pub(crate) fn has_rules(&self, tool: usize) -> bool {
        let node = self.node(tool);
        node.clauses.start != node.clauses.end || node.flow == Flow::Terminal
    }

    /// The clauses that were written on the node, which are all that a proof may rely on.
    pub(crate) const fn declared(&self, node: usize) -> &[Clause] {
        self.clauses_of(node).split_at(self.node(node).derived).1
    }

    /// The rules of a tool, or of the start, each as its clauses.
    #[inline]
    pub(crate) fn rules_of(&self, node: usize) -> impl Iterator<Item = &[Clause]> + Clone {
        let mut rest = self.clauses_of(node);
        std::iter::from_fn(move || next_rule(&mut rest))
    }

    pub(crate) fn must_call(&self) -> impl Iterator<Item = &[Clause]> + Clone {
        self.rules_of(self.len()).filter(|rule| matches!(rule[0].role, Role::MustCall))
    }

    /// The tools that stay legal when the result of `tool` matches `arm`.
    pub(crate) fn arm(&self, tool: usize, arm: usize) -> impl Iterator<Item = usize> {
        let clauses = self.clauses_of(tool).iter();
        clauses.filter_map(move |clause| (clause.role == Role::Narrow(arm)).then_some(clause.tool))
    }

    #[inline]
    pub(crate) fn sources_of(&self, tool: usize) -> impl Iterator<Item = (usize, &Source)> {
        let at = move |number: usize| Some((number, self.sources.get(number)?));
        std::iter::successors(at(self.node(tool).source), move |(_, source)| at(source.sibling))
    }

    #[inline]
    pub(crate) fn registers_of(&self, tool: usize) -> impl Iterator<Item = (usize, &Register)> {
        let at = move |number: usize| Some((number, self.registers.get(number)?));
        std::iter::successors(at(self.node(tool).register), move |(_, it)| at(it.sibling))
    }

    /// The register that counts all calls of a tool, if some rule watches it.
    pub(crate) fn total_of(&self, tool: usize) -> Option<usize> {
        self.registers_of(tool).last().map(|(number, _)| number)
    }

    /// How many keys a tool's output is sure to need room for. What a list needs shows only in the result.
    pub(crate) fn output_keys(&self, tool: usize) -> usize {
        self.sources_of(tool).filter(|(_, source)| source.in_output && !source.has_lists).count()
    }
}
