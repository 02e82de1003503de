//! Resolves a declaration into tables. It runs in the compiler for `router!`, and at run time for
//! the builder.

use super::decl::{
    ClauseDecl, EntryDecl, NextDecl, Role, RouterDecl, ToolDecl, ToolRef, TypedCheck,
};
use super::hash::{mix, name_hash, pair, pair_slot};
use super::link_rules::{RuleLinker, room_for, same};
use super::problem::{Problem, Site, attempt, fail};
use super::tables::{Clause, Flow, Header, MAX_TOOLS, NONE, Node, Purpose, Register, Source, Span};

/// How long each of a router's arrays is.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub nodes: usize,
    pub texts: usize,
    pub links: usize,
    pub clauses: usize,
    /// As many registers.
    pub sources: usize,
    pub slots: usize,
    pub pairs: usize,
}

impl Size {
    /// Measures a declaration.
    pub const fn of(router: &RouterDecl<'_>) -> Self {
        let tools = router.tools.len();
        let mut edges = match router.entry {
            EntryDecl::Listed(entries) => entries.len(),
            EntryDecl::Default => tools,
            EntryDecl::Any => 0,
        };
        // An `ensure` with `since` is copied to the tool that it protects.
        let (mut clauses, mut sources) = (2 * router.clauses.len(), room_for_all(router.clauses));
        let mut rest = router.tools;
        while let [tool, tail @ ..] = rest {
            if let NextDecl::Listed(next) = tool.next {
                edges += next.len();
            }
            clauses += tool.clauses.len();
            sources += room_for_all(tool.clauses) + if tool.remember.is_some() { 2 } else { 0 };
            rest = tail;
        }
        // Sparse tables keep probes at one step, so a large router is as fast as a small one.
        Self {
            nodes: tools + 1,
            texts: tools + sources,
            links: edges,
            clauses,
            sources,
            slots: (8 * tools + 1).next_power_of_two(),
            pairs: (4 * edges + 1).next_power_of_two(),
        }
    }
}

const fn room_for_all(mut clauses: &[ClauseDecl<'_>]) -> usize {
    let mut room = 0;
    while let [clause, rest @ ..] = clauses {
        (room, clauses) = (room + room_for(clause), rest);
    }
    room
}

/// Blank arrays of the lengths that [`Size`] gives.
pub(crate) struct Arrays<'b, 'a> {
    pub(crate) texts: &'b mut [&'a str],
    pub(crate) nodes: &'b mut [Node],
    pub(crate) links: &'b mut [u16],
    pub(crate) clauses: &'b mut [Clause],
    pub(crate) sources: &'b mut [Source],
    pub(crate) registers: &'b mut [Register],
    pub(crate) slots: &'b mut [u16],
    pub(crate) pairs: &'b mut [u32],
    /// Scratch space as long as `slots`: tool numbers by id.
    pub(crate) ids: &'b mut [u16],
}

struct Linker<'b, 'a> {
    router: &'b RouterDecl<'a>,
    out: Arrays<'b, 'a>,
    links: usize,
    clauses: usize,
    header: Header,
}

pub(crate) const fn link<'b, 'a>(
    router: &'b RouterDecl<'a>,
    out: Arrays<'b, 'a>,
) -> Result<Header, Problem> {
    let tools = router.tools.len();
    if tools == 0 {
        fail!(Site::Router, "`", router.name, "` has no tools: list at least one in `tools`");
    }
    if tools > MAX_TOOLS {
        fail!(Site::Router, "`", router.name, "` has more than 65,000 tools");
    }
    let default_entry = matches!(router.entry, EntryDecl::Default);
    let header = Header { tools, default_entry, memory: router.memory, ..Header::BLANK };
    let mut linker = Linker { router, out, links: 0, clauses: 0, header };
    let mut tool = 0;
    while tool < tools {
        attempt!(linker.enrol(tool));
        tool += 1;
    }
    attempt!(linker.rules(tools, router.clauses));
    tool = 0;
    while tool < tools {
        attempt!(linker.edges(tool));
        attempt!(linker.memory(tool));
        attempt!(linker.rules(tool, router.tools[tool].clauses));
        tool += 1;
    }
    attempt!(linker.entries());
    Ok(linker.header)
}

impl<'a> Linker<'_, 'a> {
    const fn enrol(&mut self, tool: usize) -> Result<(), Problem> {
        let decl = self.router.tools[tool];
        let me = &decl.me;
        let node = &mut self.out.nodes[tool];
        node.flow = match decl.next {
            NextDecl::Listed([]) => Flow::Terminal,
            NextDecl::Listed(_) => Flow::Listed,
            NextDecl::Any => Flow::Any,
            NextDecl::Anytime => Flow::Anytime,
            NextDecl::Broken => fail!(Site::Elsewhere, "a tool is invalid"),
        };
        node.narrow = decl.narrow;
        node.output_matters = decl.narrow.is_some();
        node.approval = decl.approval;
        node.external = decl.external;
        node.remember = decl.remember;
        node.read_only = decl.read_only;
        self.header.has_read_only |= decl.read_only;
        self.out.texts[tool] = me.name;

        let slot = self.name_slot(me.name);
        if let Some(other) = self.out.slots[slot].checked_sub(1) {
            if self.router.tools[other as usize].me.id == me.id {
                fail!(Site::Tool(tool), "`", me.label, "` is listed twice in `tools`: remove one");
            }
            fail!(
                Site::Tool(tool),
                "two tools of `",
                self.router.name,
                "` are named `",
                me.name,
                "`: give one of them another name with `name = \"...\"`",
            );
        }
        self.out.slots[slot] = tool as u16 + 1;
        self.out.ids[self.id_slot(me.id)] = tool as u16 + 1;
        Ok(())
    }

    /// Where this name is in the table, or the empty slot where it would go.
    const fn name_slot(&self, name: &str) -> usize {
        let mask = self.out.slots.len() - 1;
        let mut slot = name_hash(name) & mask;
        while self.out.slots[slot] != 0
            && !same(self.out.texts[self.out.slots[slot] as usize - 1], name)
        {
            slot = (slot + 1) & mask;
        }
        slot
    }

    const fn id_slot(&self, id: u64) -> usize {
        let mask = self.out.ids.len() - 1;
        let mut slot = mix(id, 0) as usize & mask;
        while self.out.ids[slot] != 0
            && self.router.tools[self.out.ids[slot] as usize - 1].me.id != id
        {
            slot = (slot + 1) & mask;
        }
        slot
    }

    /// The number of the tool that `option`, of `owner` or else of the router, names.
    const fn resolve(
        &self,
        tool: &ToolRef<'_>,
        site: Site,
        owner: Option<&ToolDecl<'_>>,
        option: &str,
    ) -> Result<usize, Problem> {
        let found = self.out.ids[self.id_slot(tool.id)];
        if found != 0 {
            return Ok(found as usize - 1);
        }
        let mut problem = match owner {
            Some(owner) => {
                Problem::new(site, &["`", owner.me.label, "` has `", tool.label, "` in its `"])
            }
            None => Problem::new(site, &["`", tool.label, "` is in `"]),
        };
        let namesake = self.out.slots[self.name_slot(tool.name)] != 0;
        if namesake {
            problem.push(&[
                option,
                "`, but the `",
                tool.name,
                "` in `",
                self.router.name,
                "` is another tool of that name: make both paths name the same one",
            ]);
            return Err(problem);
        }
        problem.push(&[
            option,
            "`, but `",
            tool.label,
            "` is not a tool of `",
            self.router.name,
            "`: add it to `tools`, or remove it from `",
            option,
            "`",
        ]);
        Err(problem)
    }

    const fn push_link(&mut self, tool: usize) {
        self.out.links[self.links] = tool as u16;
        self.links += 1;
    }

    const fn push_edge(&mut self, from: usize, to: usize) {
        let slot = pair_slot(self.out.pairs, pair(from, to));
        if self.out.pairs[slot] == 0 {
            self.out.pairs[slot] = pair(from, to);
            self.push_link(to);
        }
    }

    const fn since(&self, start: usize) -> Span {
        Span { start, end: self.links }
    }

    const fn edges(&mut self, tool: usize) -> Result<(), Problem> {
        let decl = self.router.tools[tool];
        if let NextDecl::Listed(mut rest) = decl.next {
            let start = self.links;
            while let [next, tail @ ..] = rest {
                let to = attempt!(self.resolve(next, Site::Tool(tool), Some(decl), "next"));
                self.push_edge(tool, to);
                rest = tail;
            }
            self.out.nodes[tool].next = self.since(start);
        }
        Ok(())
    }

    /// Links the clauses of a tool, or of the start.
    const fn rules(&mut self, node: usize, mut rest: &[ClauseDecl<'a>]) -> Result<(), Problem> {
        let owner = if node < self.header.tools { Some(self.router.tools[node]) } else { None };
        let (start, mut first, mut option, mut rules) = (self.clauses, 0, "", 0);
        self.out.nodes[node].derived = self.derive(node);
        while let [decl, tail @ ..] = rest {
            if let Some(begun) = decl.role.option() {
                (first, option, rules) = (self.clauses, begun, rules + 1);
            }
            let site = if owner.is_some() { Site::Tool(node) } else { Site::RouterRule(rules - 1) };
            let tool = attempt!(self.resolve(&decl.tool, site, owner, option));
            attempt!(check_limit(decl, site, option));
            let ordered = matches!(decl.role, Role::Since)
                || matches!(tail, [ClauseDecl { role: Role::Since, .. }, ..]);
            self.out.clauses[self.clauses] = self.rule_linker().clause(node, tool, decl, ordered);
            self.out.clauses[first].len += 1;
            self.clauses += 1;
            rest = tail;
        }
        self.out.nodes[node].clauses = Span { start, end: self.clauses };
        Ok(())
    }

    /// Gives a tool the `requires` of each `ensure` with `since` that protects it, since edges see
    /// neither an interrupted call nor a failed one. Tells how many clauses that took.
    const fn derive(&mut self, tool: usize) -> usize {
        let (start, router) = (self.clauses, self.out.nodes[self.header.tools].clauses);
        let mut at = router.start;
        while at < router.end {
            let len = self.out.clauses[at].len;
            let last = &self.out.clauses[at + len - 1];
            if len > 2 && matches!(last.role, Role::Before) && last.tool == tool {
                let (first, mut copied) = (self.clauses, 0);
                while copied < len - 1 {
                    self.out.clauses[first + copied] = self.out.clauses[at + copied];
                    copied += 1;
                }
                (self.out.clauses[first].role, self.out.clauses[first].len) =
                    (Role::Requires, copied);
                self.clauses += copied;
            }
            at += len;
        }
        self.clauses - start
    }

    const fn memory(&mut self, tool: usize) -> Result<(), Problem> {
        let decl = self.router.tools[tool];
        let (mut needs_it, mut rest) = (decl.remember.is_some(), decl.clauses);
        while let [clause, tail @ ..] = rest {
            needs_it |= matches!(clause.check, Some(TypedCheck { takes_memory: true, .. }));
            rest = tail;
        }
        if needs_it && self.router.memory.is_none() {
            const FIX: &str = "` has none: add `memory = Type`, with the type of that function";
            fail!(
                Site::Tool(tool),
                "`",
                decl.me.label,
                "` has a function that takes the memory, but `",
                self.router.name,
                FIX
            );
        }
        if decl.remember.is_some() {
            self.rule_linker().registers_for(
                tool,
                NONE,
                Purpose::Doubt { read_only: decl.read_only },
                "",
            );
        }
        Ok(())
    }

    const fn rule_linker(&mut self) -> RuleLinker<'_, 'a> {
        let Arrays { texts, nodes, sources, registers, .. } = &mut self.out;
        RuleLinker { texts, nodes, sources, registers, header: &mut self.header }
    }

    const fn entries(&mut self) -> Result<(), Problem> {
        let (from, start) = (self.router.tools.len(), self.links);
        let mut at = 0;
        match self.router.entry {
            EntryDecl::Any => {
                self.out.nodes[from].flow = Flow::Any;
                return Ok(());
            }
            EntryDecl::Listed(entries) => {
                while at < entries.len() {
                    let to = attempt!(self.resolve(&entries[at], Site::Entry(at), None, "entry"));
                    self.push_edge(from, to);
                    at += 1;
                }
            }
            EntryDecl::Default => {
                while at < from {
                    if !self.router.tools[at].is_terminal() {
                        self.push_edge(from, at);
                    }
                    at += 1;
                }
            }
        }
        if self.links == start {
            let why = match self.router.entry {
                EntryDecl::Default => {
                    "every tool is terminal, and those are not entries by default"
                }
                _ => "`entry` is empty",
            };
            fail!(
                Site::Router,
                "`",
                self.router.name,
                "` has no entry: ",
                why,
                ". Name the first call, as in `entry = [",
                self.router.tools[0].me.label,
                "]`",
            );
        }
        self.out.nodes[from].next = self.since(start);
        Ok(())
    }
}

/// A limit may be a constant, whose value the macro does not see.
const fn check_limit(decl: &ClauseDecl<'_>, site: Site, option: &str) -> Result<(), Problem> {
    let range = match &decl.role {
        Role::MaxCalls(0) | Role::MaxAttempts(0) => "at least 1",
        Role::MaxSum(most) if !most.is_valid() => "above 0, and at most 1e28",
        _ => return Ok(()),
    };
    fail!(site, "the `", option, "` of `", decl.tool.label, "` must be ", range)
}
