//! Gives each clause the sources that it reads and the registers that it needs.

use super::decl::{ClauseDecl, KeyDecl, Role};
use super::tables::{Clause, Gauge, Header, NONE, Node, Purpose, Register, Source};
use crate::key::bit;

/// The parts of a router's arrays that rules fill.
pub(super) struct RuleLinker<'b, 'a> {
    pub(super) texts: &'b mut [&'a str],
    pub(super) nodes: &'b mut [Node],
    pub(super) sources: &'b mut [Source],
    pub(super) registers: &'b mut [Register],
    pub(super) header: &'b mut Header,
}

/// The most sources, and registers, that a clause can add.
pub(super) const fn room_for(decl: &ClauseDecl<'_>) -> usize {
    match &decl.mine {
        Some(mine) => 3 + 2 * deepest(mine.path),
        None => 3,
    }
}

impl<'a> RuleLinker<'_, 'a> {
    /// A clause of `owner` that watches `tool`. It is `ordered` if `since` stands on it or it on `since`.
    pub(super) const fn clause(
        &mut self,
        owner: usize,
        tool: usize,
        decl: &ClauseDecl<'a>,
        ordered: bool,
    ) -> Clause {
        let ClauseDecl { role, terms, check, .. } = *decl;
        let mut clause = Clause { role, terms, check, tool, ..Clause::BLANK };
        if let Some(key) = &decl.their_input {
            clause.theirs = self.source(tool, key, Source::BLANK);
        }
        if let Some(key) = &decl.their_output {
            clause.theirs = self.source(
                tool,
                key,
                Source { in_output: true, prefix: clause.theirs, ..Source::BLANK },
            );
        }
        let mut mine = "";
        if let Some(key) = &decl.mine {
            (clause.mine, mine) = (self.source(owner, key, Source::BLANK), key.path);
        }
        clause.subject = match &decl.subject {
            Some(name) if matches!(role, Role::Check) => self.text(name.path),
            Some(amount) => self.source(tool, amount, Source { is_amount: true, ..Source::BLANK }),
            None => NONE,
        };
        let counts_failures = matches!(role, Role::MaxAttempts(_));
        let meter =
            Purpose::Meter(Gauge { counts_failures, amount: clause.subject, window: terms.within });
        let purpose = match role {
            Role::Ensure if !ordered => return clause,
            Role::Narrow(_) | Role::Before | Role::Check => return clause,
            _ if ordered => Purpose::Order,
            Role::MaxAttempts(_) | Role::MaxSum(_) => meter,
            Role::MaxCalls(_) if terms.within.is_some() => meter,
            _ if terms.within.is_some() => Purpose::Latest,
            _ => Purpose::Count,
        };
        clause.register = self.registers_for(tool, clause.theirs, purpose, mine);
        if terms.within.is_some() {
            self.header.is_timed = true;
            if matches!(role, Role::Requires | Role::Or) {
                clause.timer = self.registers_for(tool, clause.theirs, Purpose::Latest, mine);
            }
        }
        clause
    }

    /// The register for whole keys. An empty list of `mine` leaves its pairs out, so each depth of list
    /// has one more, for the pairs above it.
    pub(super) const fn registers_for(
        &mut self,
        tool: usize,
        source: usize,
        purpose: Purpose,
        mine: &str,
    ) -> usize {
        // A tool's first register counts all its calls, which tells a rule that is added later what it missed.
        self.register(tool, NONE, Purpose::Count, 0);
        let mut depth = 0;
        while depth < deepest(mine) {
            match deeper_than(mine, depth) {
                Some(omitted) => self.register(tool, source, purpose, omitted),
                None => self.register(tool, NONE, purpose, 0),
            };
            depth += 1;
        }
        self.register(tool, source, purpose, 0)
    }

    const fn text(&mut self, text: &'a str) -> usize {
        self.texts[self.header.tools + self.header.sources] = text;
        self.header.sources += 1;
        self.header.sources - 1
    }

    /// Rules that read the same place share one source, so each key is read once.
    const fn source(&mut self, tool: usize, key: &KeyDecl<'a>, like: Source) -> usize {
        let mut number = self.nodes[tool].source;
        while number != NONE {
            let known = &self.sources[number];
            if same(self.texts[self.header.tools + number], key.path)
                && known.prefix == like.prefix
                && known.is_amount == like.is_amount
            {
                return number;
            }
            number = known.sibling;
        }
        let (number, node) = (self.text(key.path), &mut self.nodes[tool]);
        let has_lists =
            deepest(key.path) > 0 || like.prefix != NONE && self.sources[like.prefix].has_lists;
        self.sources[number] = Source { typed: key.typed, has_lists, sibling: node.source, ..like };
        node.source = number;
        node.output_matters |= like.in_output;
        number
    }

    /// Rules that need the same record share one register.
    const fn register(
        &mut self,
        tool: usize,
        source: usize,
        purpose: Purpose,
        omitted: u64,
    ) -> usize {
        let mut number = self.nodes[tool].register;
        while number != NONE {
            let known = &self.registers[number];
            if known.source == source && known.omitted == omitted && known.purpose.is(&purpose) {
                return number;
            }
            number = known.sibling;
        }
        if source != NONE {
            self.sources[source].recorded = true;
        }
        let (number, node) = (self.header.registers, &mut self.nodes[tool]);
        self.registers[number] =
            Register { tool, source, omitted, purpose, sibling: node.register };
        (node.register, self.header.registers) = (number, number + 1);
        number
    }
}

/// The most lists that one of these paths goes through.
const fn deepest(paths: &str) -> usize {
    let mut depth = 0;
    while !matches!(deeper_than(paths, depth), Some(0)) {
        depth += 1;
    }
    depth
}

/// A bit for each path that goes through more than `depth` lists, or `None` if all do.
const fn deeper_than(paths: &str, depth: usize) -> Option<u64> {
    let (mut rest, mut field, mut lists, mut deeper, mut count) = (paths.as_bytes(), 0, 0, 0, 0);
    while let [byte, tail @ ..] = rest {
        match byte {
            b',' => (field, lists) = (field + 1, 0),
            b'[' if lists == depth => {
                (deeper, count, lists) = (deeper | bit(field), count + 1, lists + 1)
            }
            b'[' => lists += 1,
            _ => {}
        }
        rest = tail;
    }
    if count > field { None } else { Some(deeper) }
}

pub(super) const fn same(a: &str, b: &str) -> bool {
    let (mut a, mut b) = (a.as_bytes(), b.as_bytes());
    if a.len() != b.len() {
        return false;
    }
    while let ([x, a_rest @ ..], [y, b_rest @ ..]) = (a, b) {
        if *x != *y {
            return false;
        }
        (a, b) = (a_rest, b_rest);
    }
    true
}
