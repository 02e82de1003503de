//! A resolved graph: flat arrays that a `const fn` can fill and that answer in constant time.

use std::borrow::Cow;
use std::ops::{Deref, Range};
use std::sync::Arc;

use super::decl::{Narrow, Role};
use crate::key::TypedKey;
use crate::key::wire_path::wire_paths;

/// No tool, source, register or parent.
pub(crate) const NONE: usize = usize::MAX;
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

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(crate) tools: usize,
    pub(crate) default_entry: bool,
    pub(crate) registers: usize,
    pub(crate) has_read_only: bool,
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
    /// The heads of this tool's lists of sources and of registers.
    pub(crate) source: usize,
    pub(crate) register: usize,
    pub(crate) narrow: Option<Narrow>,
    pub(crate) approval: bool,
    pub(crate) external: bool,
    pub(crate) read_only: bool,
    /// Some rule reads its output.
    pub(crate) output_matters: bool,
}

/// A [`ClauseDecl`](super::decl::ClauseDecl), linked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clause {
    pub(crate) role: Role,
    /// In the first clause of a rule, how many the rule has.
    pub(crate) len: usize,
    pub(crate) tool: usize,
    /// The sources of the watched tool's key and of this call's, or [`NONE`].
    pub(crate) theirs: usize,
    pub(crate) mine: usize,
    /// Where the watched calls are recorded.
    pub(crate) register: usize,
}

/// A place in one tool's input or output that some rule reads a key from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub(crate) in_output: bool,
    /// Its keys are remembered, not only compared.
    pub(crate) recorded: bool,
    pub(crate) typed: Option<TypedKey>,
    /// The same tool's next source.
    pub(crate) sibling: usize,
}

/// One thing that a run records about a tool's calls: in all, or for each key of a source.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Register {
    pub(crate) source: usize,
    pub(crate) purpose: Purpose,
    /// The same tool's next register.
    pub(crate) sibling: usize,
}

/// What a register records.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Purpose {
    Count,
}

impl Purpose {
    /// `==`, which a `const fn` cannot use.
    pub(super) const fn is(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Count, Self::Count))
    }
}

impl Span {
    pub(crate) const EMPTY: Self = Self { start: 0, end: 0 };

    pub(crate) const fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

impl Header {
    pub(crate) const BLANK: Self =
        Self { tools: 0, default_entry: false, registers: 0, has_read_only: false };
}

impl Node {
    pub(crate) const BLANK: Self = Self {
        flow: Flow::Listed,
        next: Span::EMPTY,
        clauses: Span::EMPTY,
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
    pub(crate) const BLANK: Self =
        Self { role: Role::Or, len: 0, tool: NONE, theirs: NONE, mine: NONE, register: NONE };
}

impl Source {
    pub(crate) const BLANK: Self =
        Self { in_output: false, recorded: false, typed: None, sibling: NONE };
}

impl Register {
    pub(crate) const BLANK: Self = Self { source: NONE, purpose: Purpose::Count, sibling: NONE };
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
        for narrow in tables.nodes.to_mut().iter_mut().filter_map(|node| node.narrow.as_mut()) {
            narrow.typed = None;
        }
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

    /// How many keys a tool's output can add to a run.
    pub(crate) fn output_keys(&self, tool: usize) -> usize {
        self.sources_of(tool).filter(|(_, source)| source.in_output).count()
    }
}

/// Takes the first rule off a list of clauses.
#[inline]
pub(crate) const fn next_rule<'a>(clauses: &mut &'a [Clause]) -> Option<&'a [Clause]> {
    let [first, ..] = clauses else { return None };
    let (rule, rest) = clauses.split_at(first.len);
    *clauses = rest;
    Some(rule)
}

/// An edge as a non-zero word.
#[inline]
pub(crate) const fn pair(from: usize, to: usize) -> u32 {
    ((from as u32 + 1) << 16) | to as u32
}

/// Where `pair` is in the set, or the empty slot where it would go.
#[inline]
pub(crate) const fn pair_slot(pairs: &[u32], pair: u32) -> usize {
    let mask = pairs.len() - 1;
    let mut slot = mix(pair as u64, 0) as usize & mask;
    while pairs[slot] != 0 && pairs[slot] != pair {
        slot = (slot + 1) & mask;
    }
    slot
}

/// Not keyed: the table holds only the author's names, so a model cannot lengthen a probe.
#[inline]
pub(crate) const fn name_hash(name: &str) -> usize {
    let mut bytes = name.as_bytes();
    let mut hash = bytes.len() as u64;
    let tail = if let Some(last) = bytes.last_chunk() {
        while bytes.len() > 8
            && let Some((word, rest)) = bytes.split_first_chunk()
        {
            hash = mix(u64::from_le_bytes(*word), hash);
            bytes = rest;
        }
        u64::from_le_bytes(*last)
    } else if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        (u32::from_le_bytes(*first) as u64) << 32 | u32::from_le_bytes(*last) as u64
    } else if let [first, .., last] | [first @ last] = *bytes {
        (first as u64) << 24 | (bytes[bytes.len() / 2] as u64) << 16 | (last as u64) << 8
    } else {
        0
    };
    (mix(tail, hash) >> 40) as usize
}

#[inline]
pub(crate) const fn mix(word: u64, seed: u64) -> u64 {
    let wide = (word ^ seed ^ 0x243f_6a88_85a3_08d3) as u128 * 0x9e37_79b9_7f4a_7c15;
    wide as u64 ^ (wide >> 64) as u64
}
