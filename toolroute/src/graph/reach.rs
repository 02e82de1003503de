//! Which tools a run can get to.
//!
//! Meeting several `requires` on one path is a hard problem in general, so a prerequisite counts as
//! met once any path reaches it. That can only add paths: what is proved unreachable is.

use super::decl::RuleKind;
use super::tables::{Kind, NONE, Tables, slice};

/// Scratch space: one for each node.
#[derive(Clone, Copy)]
pub(crate) struct Cell {
    /// The node that offered this one.
    pub(crate) parent: usize,
    /// When it was reached, from 1; 0 if it was not.
    pub(crate) rank: usize,
    /// The cells double as the queue.
    queued: usize,
}

impl Cell {
    pub(crate) const BLANK: Self = Self { parent: NONE, rank: 0, queued: NONE };
}

/// A breadth-first search that stops at a target and can go on later.
pub(crate) struct Search<'a> {
    tables: &'a Tables,
    pub(crate) cells: &'a mut [Cell],
    pub(crate) from: usize,
    banned: usize,
    /// Whether `requires` and `must_call` hold tools back.
    rules: bool,
    head: usize,
    tail: usize,
    offered_all: bool,
}

impl<'a> Search<'a> {
    /// From the start, honouring rules, on paths that avoid `banned`.
    pub(crate) const fn from_start(
        tables: &'a Tables,
        cells: &'a mut [Cell],
        banned: usize,
    ) -> Self {
        let from = tables.len();
        let mut search =
            Self { tables, cells, from, banned, rules: true, head: 0, tail: 0, offered_all: false };
        search.mark(from);
        let mut tool = 0;
        while tool < from {
            if matches!(tables.node(tool).kind, Kind::Anytime) {
                search.offer(from, tool);
            }
            tool += 1;
        }
        search
    }

    /// Starts again from `from`, by edges alone. The cost is that of the last search, not of the graph.
    pub(crate) const fn restart(&mut self, from: usize) {
        while self.tail > 0 {
            self.tail -= 1;
            self.cells[self.cells[self.tail].queued].rank = 0;
        }
        (self.from, self.rules, self.head, self.offered_all) = (from, false, 0, false);
        self.mark(from);
    }

    /// Searches until `target` is reached or nothing is left.
    pub(crate) const fn reaches(&mut self, target: usize) -> bool {
        while self.cells[target].rank == 0 {
            if self.head < self.tail {
                self.head += 1;
                self.expand(self.cells[self.head - 1].queued);
            } else if !self.rules || !self.release() {
                return false;
            }
        }
        true
    }

    const fn expand(&mut self, from: usize) {
        let node = self.tables.node(from);
        let links = slice(&self.tables.links);
        let mut at = node.next.start;
        while at < node.next.end {
            self.offer(from, links[at] as usize);
            at += 1;
        }
        if matches!(node.kind, Kind::Any) && !self.offered_all {
            self.offered_all = true;
            let mut tool = 0;
            while tool < self.tables.len() {
                self.offer(from, tool);
                tool += 1;
            }
        }
    }

    const fn offer(&mut self, from: usize, to: usize) {
        if self.cells[to].rank != 0 || to == self.banned {
            return;
        }
        self.cells[to].parent = from;
        if self.rules && !self.tables.node(to).plain {
            if !matches!(self.obstacle(to), Obstacle::None) {
                return;
            }
            self.prefer_prerequisite(to);
        }
        self.mark(to);
    }

    /// Offers again the tools that rules held back. Tells whether one got through.
    const fn release(&mut self) -> bool {
        let mut tool = 0;
        while tool < self.tables.len() {
            if self.cells[tool].parent != NONE {
                self.offer(self.cells[tool].parent, tool);
            }
            tool += 1;
        }
        self.head < self.tail
    }

    const fn mark(&mut self, tool: usize) {
        self.cells[self.tail].queued = tool;
        self.tail += 1;
        self.cells[tool].rank = self.tail;
    }

    /// A path in an error is more convincing when it goes through what the tool requires.
    const fn prefer_prerequisite(&mut self, tool: usize) {
        let span = self.tables.node(tool).rules;
        let mut at = span.start;
        while at < span.end {
            let rule = &slice(&self.tables.rules)[at];
            if matches!(rule.kind, RuleKind::Requires(_))
                && self.cells[rule.tool].rank > self.cells[self.cells[tool].parent].rank
                && self.tables.has_edge(rule.tool, tool)
            {
                self.cells[tool].parent = rule.tool;
            }
            at += 1;
        }
    }

    const fn can_precede(&self, tool: usize) -> bool {
        self.cells[tool].rank != 0 && !matches!(self.tables.node(tool).kind, Kind::Terminal)
    }

    /// What holds `tool` back, given what has been reached so far.
    pub(crate) const fn obstacle(&self, tool: usize) -> Obstacle {
        let node = self.tables.node(tool);
        let rules = slice(&self.tables.rules);
        let mut at = node.rules.start;
        while at < node.rules.end {
            let (first, end) = (at, group_end(self.tables, tool, at));
            while at < end && !self.can_precede(rules[at].tool) {
                at += 1;
            }
            if at == end && matches!(rules[first].kind, RuleKind::Requires(_)) {
                return Obstacle::Requires(first);
            }
            at = end;
        }
        if matches!(node.kind, Kind::Terminal) {
            let span = self.tables.header.must_call;
            at = span.start;
            while at < span.end {
                let needed = slice(&self.tables.links)[at] as usize;
                if needed != tool && !self.can_precede(needed) {
                    return Obstacle::MustCall(needed);
                }
                at += 1;
            }
        }
        Obstacle::None
    }
}

pub(crate) enum Obstacle {
    None,
    /// The first rule of a group of alternatives, none of which is met.
    Requires(usize),
    MustCall(usize),
}

/// Where the alternatives that begin at rule `first` of `tool` end. Other rules stand alone.
pub(crate) const fn group_end(tables: &Tables, tool: usize, first: usize) -> usize {
    let rules = slice(&tables.rules);
    let mut end = first + 1;
    while end < tables.node(tool).rules.end
        && matches!((rules[first].kind, rules[end].kind), (RuleKind::Requires(a), RuleKind::Requires(b)) if a == b)
    {
        end += 1;
    }
    end
}
