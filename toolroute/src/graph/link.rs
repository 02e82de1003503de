//! Resolves a declaration into tables. It runs in the compiler for `router!`, and at run time for
//! the builder.

use super::decl::{ClauseDecl, EntryDecl, KeyDecl, NextDecl, Role, RouterDecl, ToolDecl, ToolRef};
use super::problem::{Problem, Site, attempt, fail};
use super::tables::{
    Clause, Flow, Header, MAX_TOOLS, NONE, Node, Purpose, Register, Source, Span, mix, name_hash,
    pair, pair_slot,
};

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
        let mut clauses = router.clauses.len();
        let mut rest = router.tools;
        while let [tool, tail @ ..] = rest {
            if let NextDecl::Listed(next) = tool.next {
                edges += next.len();
            }
            clauses += tool.clauses.len();
            rest = tail;
        }
        // Sparse tables keep probes at one step, so a large router is as fast as a small one.
        Self {
            nodes: tools + 1,
            texts: tools + 2 * clauses,
            links: edges,
            clauses,
            sources: 2 * clauses,
            slots: (8 * tools + 1).next_power_of_two(),
            pairs: (4 * edges + 1).next_power_of_two(),
        }
    }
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
    sources: usize,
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
    let header = Header { tools, default_entry, ..Header::BLANK };
    let mut linker = Linker { router, out, links: 0, clauses: 0, sources: 0, header };
    let mut tool = 0;
    while tool < tools {
        attempt!(linker.enrol(tool));
        tool += 1;
    }
    tool = 0;
    while tool < tools {
        attempt!(linker.edges(tool));
        attempt!(linker.rules(tool, router.tools[tool].clauses));
        tool += 1;
    }
    attempt!(linker.entries());
    attempt!(linker.rules(tools, router.clauses));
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
        while let [decl, tail @ ..] = rest {
            if let Some(begun) = decl.role.option() {
                (first, option, rules) = (self.clauses, begun, rules + 1);
            }
            let site = if owner.is_some() { Site::Tool(node) } else { Site::RouterRule(rules - 1) };
            let tool = attempt!(self.resolve(&decl.tool, site, owner, option));
            self.out.clauses[self.clauses] = self.clause(node, tool, decl);
            self.out.clauses[first].len += 1;
            self.clauses += 1;
            rest = tail;
        }
        self.out.nodes[node].clauses = Span { start, end: self.clauses };
        Ok(())
    }

    const fn clause(&mut self, owner: usize, tool: usize, decl: &ClauseDecl<'a>) -> Clause {
        let mut clause = Clause { role: decl.role, tool, ..Clause::BLANK };
        if let Some((theirs, mine)) = &decl.keys {
            (clause.theirs, clause.mine) = (self.source(tool, theirs), self.source(owner, mine));
        }
        let purpose = match decl.role {
            Role::Requires | Role::Or | Role::NotAfter | Role::MaxCalls(_) | Role::MustCall => {
                Purpose::Count
            }
            Role::Narrow(_) | Role::Ensure | Role::Before => return clause,
        };
        // A tool's first register counts all its calls, which tells a rule that is added later what it missed.
        self.register(tool, NONE, Purpose::Count);
        Clause { register: self.register(tool, clause.theirs, purpose), ..clause }
    }

    /// Rules that read the same place share one source, so each key is read once.
    const fn source(&mut self, tool: usize, key: &KeyDecl<'a>) -> usize {
        let (paths, node) = (self.header.tools, &mut self.out.nodes[tool]);
        let mut source = node.source;
        while source != NONE && !same(self.out.texts[paths + source], key.path) {
            source = self.out.sources[source].sibling;
        }
        if source == NONE {
            let in_output = matches!(key.path.as_bytes(), [b'o', ..]);
            (source, self.sources) = (self.sources, self.sources + 1);
            self.out.texts[paths + source] = key.path;
            self.out.sources[source] =
                Source { in_output, recorded: false, typed: key.typed, sibling: node.source };
            node.source = source;
            node.output_matters |= in_output;
        }
        source
    }

    /// Rules that need the same record share one register.
    const fn register(&mut self, tool: usize, source: usize, purpose: Purpose) -> usize {
        let mut number = self.out.nodes[tool].register;
        while number != NONE {
            let known = &self.out.registers[number];
            if known.source == source && known.purpose.is(&purpose) {
                return number;
            }
            number = known.sibling;
        }
        if source != NONE {
            self.out.sources[source].recorded = true;
        }
        let (number, node) = (self.header.registers, &mut self.out.nodes[tool]);
        self.out.registers[number] = Register { source, purpose, sibling: node.register };
        (node.register, self.header.registers) = (number, number + 1);
        number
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

const fn same(a: &str, b: &str) -> bool {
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
