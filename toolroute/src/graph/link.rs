//! Resolves a declaration into tables. It runs in the compiler for `router!`, and at run time for
//! the builder.

use super::decl::{EntryDecl, KeyDecl, NextDecl, RouterDecl, RuleKind, ToolDecl, ToolRef};
use super::problem::{Problem, Site, attempt, fail};
use super::tables::{
    Header, Kind, MAX_TOOLS, NONE, Node, Rule, Source, Span, mix, name_hash, pair, pair_slot,
};

/// How long each of a router's arrays is.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub nodes: usize,
    pub texts: usize,
    pub links: usize,
    pub rules: usize,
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
        let mut rules = 0;
        let mut rest = router.tools;
        while let [tool, tail @ ..] = rest {
            if let NextDecl::Listed(next) = tool.next {
                edges += next.len();
            }
            rules += tool.rules.len();
            rest = tail;
        }
        // Sparse tables keep probes at one step, so a large router is as fast as a small one.
        Self {
            nodes: tools + 1,
            texts: tools + 2 * rules,
            links: edges + router.must_call.len() + 2 * router.ensure.len(),
            rules,
            sources: 2 * rules,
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
    pub(crate) rules: &'b mut [Rule],
    pub(crate) sources: &'b mut [Source],
    pub(crate) slots: &'b mut [u16],
    pub(crate) pairs: &'b mut [u32],
    /// Scratch space as long as `slots`: tool numbers by id.
    pub(crate) ids: &'b mut [u16],
}

struct Linker<'b, 'a> {
    router: &'b RouterDecl<'a>,
    out: Arrays<'b, 'a>,
    links: usize,
    rules: usize,
    sources: usize,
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
    let mut linker = Linker { router, out, links: 0, rules: 0, sources: 0 };
    let mut tool = 0;
    while tool < tools {
        attempt!(linker.register(tool));
        tool += 1;
    }
    tool = 0;
    while tool < tools {
        attempt!(linker.edges(tool));
        attempt!(linker.tool_rules(tool));
        tool += 1;
    }
    attempt!(linker.entries());
    Ok(Header {
        tools,
        default_entry: matches!(router.entry, EntryDecl::Default),
        must_call: attempt!(linker.must_call()),
        ensure: attempt!(linker.ensure()),
    })
}

impl<'a> Linker<'_, 'a> {
    const fn register(&mut self, tool: usize) -> Result<(), Problem> {
        let decl = self.router.tools[tool];
        let me = &decl.me;
        let node = &mut self.out.nodes[tool];
        node.kind = match decl.next {
            NextDecl::Listed([]) => Kind::Terminal,
            NextDecl::Listed(_) => Kind::Listed,
            NextDecl::Any => Kind::Any,
            NextDecl::Anytime => Kind::Anytime,
            NextDecl::Broken => fail!(Site::Elsewhere, "a tool is invalid"),
        };
        node.narrow = decl.narrow;
        node.teaches = decl.narrow.is_some();
        node.approval = decl.approval;
        node.external = decl.external;
        node.plain = decl.rules.is_empty()
            && decl.narrow.is_none()
            && !decl.approval
            && !decl.external
            && (self.router.must_call.is_empty() || !decl.is_terminal());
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

    const fn tool_rules(&mut self, tool: usize) -> Result<(), Problem> {
        let decl = self.router.tools[tool];
        let start = self.rules;
        let mut rest = decl.rules;
        while let [rule, tail @ ..] = rest {
            let option = match rule.kind {
                RuleKind::Requires(_) => "requires",
                RuleKind::NotAfter => "not_after",
                RuleKind::MaxCalls(_) => "max_calls",
                RuleKind::Narrow(_) => "narrow",
            };
            let watched = attempt!(self.resolve(&rule.tool, Site::Tool(tool), Some(decl), option));
            if !matches!(rule.kind, RuleKind::Narrow(_)) {
                self.count(watched);
            }
            let (theirs, mine) = match &rule.keys {
                Some((theirs, mine)) => {
                    (self.source(watched, theirs, true), self.source(tool, mine, false))
                }
                None => (NONE, NONE),
            };
            self.out.rules[self.rules] = Rule { kind: rule.kind, tool: watched, theirs, mine };
            self.rules += 1;
            rest = tail;
        }
        self.out.nodes[tool].rules = Span { start, end: self.rules };
        Ok(())
    }

    const fn count(&mut self, tool: usize) {
        self.out.nodes[tool].counted = true;
        self.out.nodes[tool].plain = false;
    }

    /// Rules that read the same place share one source, so each key is read and stored once.
    const fn source(&mut self, tool: usize, key: &KeyDecl<'a>, recorded: bool) -> usize {
        let paths = self.router.tools.len();
        let mut source = self.out.nodes[tool].source;
        while source != NONE && !same(self.out.texts[paths + source], key.path) {
            source = self.out.sources[source].sibling;
        }
        if source == NONE {
            source = self.sources;
            self.sources += 1;
            self.out.texts[paths + source] = key.path;
            self.out.sources[source] = Source {
                output: matches!(key.path.as_bytes(), [b'o', ..]),
                recorded: false,
                read: key.read,
                decode: key.decode,
                sibling: self.out.nodes[tool].source,
            };
            self.out.nodes[tool].source = source;
            self.out.nodes[tool].teaches |= self.out.sources[source].output;
        }
        self.out.sources[source].recorded |= recorded;
        source
    }

    const fn entries(&mut self) -> Result<(), Problem> {
        let (from, start) = (self.router.tools.len(), self.links);
        let mut at = 0;
        match self.router.entry {
            EntryDecl::Any => {
                self.out.nodes[from].kind = Kind::Any;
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

    const fn must_call(&mut self) -> Result<Span, Problem> {
        let start = self.links;
        let mut at = 0;
        while at < self.router.must_call.len() {
            let named = &self.router.must_call[at];
            let tool = attempt!(self.resolve(named, Site::MustCall(at), None, "must_call"));
            self.count(tool);
            self.push_link(tool);
            at += 1;
        }
        Ok(self.since(start))
    }

    const fn ensure(&mut self) -> Result<Span, Problem> {
        let start = self.links;
        let mut at = 0;
        while at < 2 * self.router.ensure.len() {
            let named = &self.router.ensure[at / 2][at % 2];
            let tool = attempt!(self.resolve(named, Site::Ensure(at / 2), None, "ensure"));
            self.push_link(tool);
            at += 1;
        }
        Ok(self.since(start))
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
