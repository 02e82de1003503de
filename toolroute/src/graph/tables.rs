//! A resolved graph: flat arrays that a `const fn` can fill and that answer in constant time.

use std::borrow::Cow;
use std::ops::Range;

use super::decl::{Decode, Narrow, ReadKey, RuleKind};

/// No tool, source or parent.
pub(crate) const NONE: usize = usize::MAX;
/// Two tool numbers and the start share one `u32` in [`Tables::pairs`].
pub(crate) const MAX_TOOLS: usize = 65_000;

/// The data behind a [`Graph`](crate::Graph).
#[derive(Debug)]
pub struct Tables {
    pub(crate) name: Cow<'static, str>,
    /// The names of the tools, then the paths of the sources.
    pub(crate) texts: Texts,
    /// One for each tool, then one for the start.
    pub(crate) nodes: Cow<'static, [Node]>,
    /// Lists of tools, which [`Span`]s point into.
    pub(crate) links: Cow<'static, [u16]>,
    pub(crate) rules: Cow<'static, [Rule]>,
    pub(crate) sources: Cow<'static, [Source]>,
    /// An open-addressed table from name to tool number plus one.
    pub(crate) slots: Cow<'static, [u16]>,
    /// An open-addressed set of the listed edges.
    pub(crate) pairs: Cow<'static, [u32]>,
    pub(crate) header: Header,
}

#[derive(Debug)]
pub(crate) enum Texts {
    Static(&'static [&'static str]),
    Owned(Vec<String>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(crate) tools: usize,
    pub(crate) default_entry: bool,
    pub(crate) must_call: Span,
    /// Pairs of tools.
    pub(crate) ensure: Span,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) start: usize,
    pub(crate) end: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Listed,
    Terminal,
    Any,
    Anytime,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub(crate) kind: Kind,
    pub(crate) next: Span,
    pub(crate) rules: Span,
    /// The head of this tool's list of sources.
    pub(crate) source: usize,
    pub(crate) narrow: Option<Narrow>,
    pub(crate) approval: bool,
    pub(crate) external: bool,
    /// Some rule asks how often this tool ran.
    pub(crate) counted: bool,
    /// Some rule reads its output.
    pub(crate) teaches: bool,
    /// Its edges are all there is to check, and its position all there is to record.
    pub(crate) plain: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    pub(crate) kind: RuleKind,
    pub(crate) tool: usize,
    /// The sources of the watched tool's key and of this call's, or [`NONE`].
    pub(crate) theirs: usize,
    pub(crate) mine: usize,
}

/// A place in one tool's input or output that some rule reads a key from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub(crate) output: bool,
    /// Its values are remembered, not only compared.
    pub(crate) recorded: bool,
    pub(crate) read: Option<ReadKey>,
    pub(crate) decode: Option<Decode>,
    /// The same tool's next source.
    pub(crate) sibling: usize,
}

impl Span {
    pub(crate) const EMPTY: Self = Self { start: 0, end: 0 };

    pub(crate) const fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

impl Node {
    pub(crate) const BLANK: Self = Self {
        kind: Kind::Listed,
        next: Span::EMPTY,
        rules: Span::EMPTY,
        source: NONE,
        narrow: None,
        approval: false,
        external: false,
        counted: false,
        teaches: false,
        plain: true,
    };
}

impl Rule {
    pub(crate) const BLANK: Self =
        Self { kind: RuleKind::NotAfter, tool: NONE, theirs: NONE, mine: NONE };
}

impl Source {
    pub(crate) const BLANK: Self =
        Self { output: false, recorded: false, read: None, decode: None, sibling: NONE };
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
        match self.node(from).kind {
            Kind::Any => true,
            Kind::Terminal | Kind::Anytime => false,
            Kind::Listed => {
                let pairs = slice(&self.pairs);
                pairs[pair_slot(pairs, pair(from, to))] != 0
                    || matches!(self.node(to).kind, Kind::Anytime)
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

    pub(crate) fn rules_of(&self, tool: usize) -> &[Rule] {
        &self.rules[self.node(tool).rules.range()]
    }

    /// The tool's `requires`, each as its alternatives.
    pub(crate) fn requirements(&self, tool: usize) -> impl Iterator<Item = &[Rule]> {
        self.rules_of(tool)
            .chunk_by(|a, b| a.kind == b.kind)
            .filter(|group| matches!(group[0].kind, RuleKind::Requires(_)))
    }

    /// The tools that stay legal when the result of `tool` matches `arm`.
    pub(crate) fn arm(&self, tool: usize, arm: usize) -> impl Iterator<Item = usize> {
        let rules = self.rules_of(tool).iter();
        rules.filter_map(move |rule| (rule.kind == RuleKind::Narrow(arm)).then_some(rule.tool))
    }

    pub(crate) fn sources_of(&self, tool: usize) -> impl Iterator<Item = (usize, &Source)> {
        let at = move |number: usize| Some((number, self.sources.get(number)?));
        std::iter::successors(at(self.node(tool).source), move |(_, source)| at(source.sibling))
    }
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
