//! Which tools a run can get to.
//!
//! Meeting several `requires` on one path is a hard problem in general, so a prerequisite counts as
//! met once any path reaches it. That can only add paths: what is proved unreachable is.

use super::decl::Role;
use super::tables::{Clause, Flow, NONE, Tables, next_rule, slice};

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
            if matches!(tables.node(tool).flow, Flow::Anytime) {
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
        if matches!(node.flow, Flow::Any) && !self.offered_all {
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
        if self.rules {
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
        let mut rest = self.tables.clauses_of(tool);
        while let [clause, tail @ ..] = rest {
            if matches!(clause.role, Role::Requires | Role::Or)
                && self.cells[clause.tool].rank > self.cells[self.cells[tool].parent].rank
                && self.tables.has_edge(clause.tool, tool)
            {
                self.cells[tool].parent = clause.tool;
            }
            rest = tail;
        }
    }

    const fn can_precede(&self, tool: usize) -> bool {
        self.cells[tool].rank != 0 && !matches!(self.tables.node(tool).flow, Flow::Terminal)
    }

    /// What holds `tool` back, given what has been reached so far.
    pub(crate) const fn obstacle(&self, tool: usize) -> Obstacle<'a> {
        let mut rest = self.tables.clauses_of(tool);
        while let Some(rule) = next_requirement(&mut rest) {
            let mut alternatives = rule;
            while let [first, tail @ ..] = alternatives
                && !self.can_precede(first.tool)
            {
                alternatives = tail;
            }
            if alternatives.is_empty() {
                return Obstacle::Requires(rule);
            }
        }
        if matches!(self.tables.node(tool).flow, Flow::Terminal) {
            rest = self.tables.clauses_of(self.tables.len());
            while let Some(rule) = next_rule(&mut rest) {
                if let [Clause { role: Role::MustCall, tool: needed, .. }] = *rule
                    && needed != tool
                    && !self.can_precede(needed)
                {
                    return Obstacle::MustCall(needed);
                }
            }
        }
        Obstacle::None
    }
}

pub(crate) enum Obstacle<'a> {
    None,
    /// A `requires`, none of whose alternatives is met.
    Requires(&'a [Clause]),
    MustCall(usize),
}

/// Takes rules off a list of clauses, up to the next `requires`.
pub(crate) const fn next_requirement<'a>(clauses: &mut &'a [Clause]) -> Option<&'a [Clause]> {
    while let Some(rule) = next_rule(clauses) {
        if matches!(rule[0].role, Role::Requires) {
            return Some(rule);
        }
    }
    None
}
