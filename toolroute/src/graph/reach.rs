//! Which tools a run can get to.
//!
//! Meeting several `requires` on one path is a hard problem in general, so a prerequisite counts as
//! met once any path reaches it. That can only add paths: what is proved unreachable is.

use super::decl::Role;
use super::tables::{Clause, Flow, NONE, Tables, next_alternative, next_rule, slice};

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
    /// The tool that has voided `banned`, so that no tool which requires one since the other can run.
    voider: usize,
    /// Paths end at the tools of these clauses, unless they have keys.
    pub(crate) dead_ends: &'a [Clause],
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
        let mut search = Self::new(tables, cells, banned, NONE);
        search.offer_anytime();
        search
    }

    /// From just after `voider`, on paths that avoid `banned`. The start node stands for that moment.
    pub(crate) const fn once_voided(
        tables: &'a Tables,
        cells: &'a mut [Cell],
        banned: usize,
        voider: usize,
    ) -> Self {
        let mut search = Self::new(tables, cells, banned, voider);
        (search.rules, search.head) = (false, 1);
        let flow = tables.node(voider).flow;
        if !matches!(flow, Flow::Terminal) {
            search.offer_anytime();
            search.offer_successors(voider, search.from);
        }
        // An `anytime` tool can come just before any other.
        if matches!(flow, Flow::Anytime) {
            search.offer_all(search.from);
        }
        search
    }

    const fn new(tables: &'a Tables, cells: &'a mut [Cell], banned: usize, voider: usize) -> Self {
        let (from, mut cell) = (tables.len(), 0);
        while cell < cells.len() {
            (cells[cell], cell) = (Cell::BLANK, cell + 1);
        }
        let mut search = Self {
            tables,
            cells,
            from,
            banned,
            voider,
            dead_ends: &[],
            rules: true,
            head: 0,
            tail: 0,
            offered_all: false,
        };
        search.mark(from);
        search
    }

    const fn offer_anytime(&mut self) {
        let mut tool = 0;
        while tool < self.tables.len() {
            if matches!(self.tables.node(tool).flow, Flow::Anytime) {
                self.offer(self.from, tool);
            }
            tool += 1;
        }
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
        if from != self.from && has_keyless(self.dead_ends, from) {
            return;
        }
        self.offer_successors(from, from);
    }

    const fn offer_successors(&mut self, of: usize, from: usize) {
        let node = self.tables.node(of);
        let links = slice(&self.tables.links);
        let mut at = node.next.start;
        while at < node.next.end {
            self.offer(from, links[at] as usize);
            at += 1;
        }
        if matches!(node.flow, Flow::Any) && !self.offered_all {
            self.offer_all(from);
        }
    }

    const fn offer_all(&mut self, from: usize) {
        self.offered_all = true;
        let mut tool = 0;
        while tool < self.tables.len() {
            self.offer(from, tool);
            tool += 1;
        }
    }

    const fn offer(&mut self, from: usize, to: usize) {
        if self.cells[to].rank != 0
            || to == self.banned
            || self.voider != NONE && self.is_voided(to)
        {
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

    /// Whether a tool has a `requires` whose every alternative is `banned` since `voider`.
    const fn is_voided(&self, tool: usize) -> bool {
        let mut rules = self.tables.declared(tool);
        while let Some(mut rule) = next_requirement(&mut rules) {
            let mut all = true;
            while let Some([first, voiders @ ..]) = next_alternative(&mut rule) {
                all &= first.tool == self.banned && has_keyless(voiders, self.voider);
            }
            if all {
                return true;
            }
        }
        false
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
        let mut rest = self.tables.declared(tool);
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
        let mut rest = self.tables.declared(tool);
        while let Some(rule) = next_requirement(&mut rest) {
            let (mut alternatives, mut is_met) = (rule, false);
            while let Some([first, ..]) = next_alternative(&mut alternatives) {
                is_met |= self.can_precede(first.tool);
            }
            if !is_met {
                return Obstacle::Requires(rule);
            }
        }
        if matches!(self.tables.node(tool).flow, Flow::Terminal) {
            rest = self.tables.declared(self.tables.len());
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

/// Takes rules off a list of clauses, up to the next `requires` that nobody can waive.
pub(crate) const fn next_requirement<'a>(clauses: &mut &'a [Clause]) -> Option<&'a [Clause]> {
    while let Some(rule) = next_rule(clauses) {
        if matches!(rule[0].role, Role::Requires) && !rule[0].terms.else_approval {
            return Some(rule);
        }
    }
    None
}

pub(super) const fn has_keyless(mut clauses: &[Clause], tool: usize) -> bool {
    while let [clause, rest @ ..] = clauses {
        if clause.tool == tool && clause.theirs == NONE {
            return true;
        }
        clauses = rest;
    }
    false
}
