//! Graphs that are built, and checked, at run time.

use std::collections::HashMap;

use super::Graph;
use super::check::{check_ensure, check_tools};
use super::decl::{
    EntryDecl, KeyDecl, Narrow, NextDecl, RouterDecl, RuleDecl, RuleKind, ToolDecl, ToolRef,
};
use super::link::{Arrays, Size, link};
use super::outline::{FORMAT_VERSION, Outline, Targets, ToolOutline};
use super::problem::Problem;
use super::reach::Cell;
use super::syntax::{self, KeyPaths};
use super::tables::{Node, Rule, Source, Tables, Texts};
use crate::text::Excerpt;

/// Why a graph could not be built. The message is the one that `router!` would give.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct GraphError(String);

/// Builds a [`Graph`] from names. Rules are text, spelt as in [`#[tool]`](macro@crate::tool).
///
/// ```
/// use toolroute::Graph;
///
/// let graph = Graph::builder("Shop")
///     .tool_any("get_order")
///     .tool_any("refund")
///     .tool("hand_over", [])
///     .requires("refund", "get_order(order_id)")
///     .max_calls("refund", "1 per order_id")
///     .build()?;
/// assert!(!graph.allows(Some("hand_over"), "refund"));
/// # Ok::<(), toolroute::GraphError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct GraphBuilder {
    outline: Outline,
    error: Option<GraphError>,
}

impl GraphBuilder {
    pub(super) fn new(name: String) -> Self {
        let outline = Outline {
            version: FORMAT_VERSION,
            name,
            tools: Vec::new(),
            entry: None,
            ensure: Vec::new(),
            must_call: Vec::new(),
        };
        Self { outline, error: None }
    }

    /// Adds a tool with its successors: `next = [..]`. With none it is terminal.
    pub fn tool<'a>(self, name: &str, next: impl IntoIterator<Item = &'a str>) -> Self {
        self.add(name, listed(next))
    }

    /// Adds a tool that every tool may follow: `next = any`.
    pub fn tool_any(self, name: &str) -> Self {
        self.add(name, Targets::Any)
    }

    /// Adds a tool that is legal until the run ends and does not move it: `anytime`.
    pub fn tool_anytime(self, name: &str) -> Self {
        self.add(name, Targets::Anytime)
    }

    /// Sets the legal first calls. The default is every tool that is not terminal.
    pub fn entry<'a>(mut self, tools: impl IntoIterator<Item = &'a str>) -> Self {
        self.outline.entry = Some(listed(tools));
        self
    }

    /// Lets any tool come first: `entry = any`.
    pub fn entry_any(mut self) -> Self {
        self.outline.entry = Some(Targets::Any);
        self
    }

    /// Makes [`build`](Self::build) prove that no path reaches `after` without `before`.
    pub fn ensure(mut self, before: &str, after: &str) -> Self {
        self.outline.ensure.push([before.to_owned(), after.to_owned()]);
        self
    }

    /// The run may not end before `tool` has succeeded.
    pub fn must_call(mut self, tool: &str) -> Self {
        self.outline.must_call.push(tool.to_owned());
        self
    }

    /// Adds one item to a tool's `requires`, such as `"by_email | by_name"` or `"get_order(order_id)"`.
    pub fn requires(self, tool: &str, rule: &str) -> Self {
        self.change(tool, |tool| tool.requires.push(rule.to_owned()))
    }

    /// Adds one item to a tool's `not_after`, such as `"ship(order_id)"`.
    pub fn not_after(self, tool: &str, rule: &str) -> Self {
        self.change(tool, |tool| tool.not_after.push(rule.to_owned()))
    }

    /// Limits a tool's successes: `"3"` or `"1 per order_id"`.
    pub fn max_calls(self, tool: &str, rule: &str) -> Self {
        self.change(tool, |tool| tool.max_calls.push(rule.to_owned()))
    }

    /// Makes each call of a tool wait for approval.
    pub fn approval(self, tool: &str) -> Self {
        self.change(tool, |tool| tool.approval = true)
    }

    /// Checks the graph, with the functions that check a `router!` at compile time.
    ///
    /// # Errors
    /// The first problem found.
    pub fn build(self) -> Result<Graph, GraphError> {
        self.error.map_or_else(|| build(&self.outline), Err)
    }

    fn add(mut self, name: &str, next: Targets) -> Self {
        self.outline.tools.push(ToolOutline {
            name: name.to_owned(),
            next,
            ..ToolOutline::default()
        });
        self
    }

    fn change(mut self, name: &str, change: impl FnOnce(&mut ToolOutline)) -> Self {
        match self.outline.tools.iter_mut().rfind(|tool| tool.name == name) {
            Some(tool) => change(tool),
            None => {
                let text = format!(
                    "a rule is for `{}`, which has not been added: add the tool first",
                    Excerpt::name(name)
                );
                self.error.get_or_insert(GraphError(text));
            }
        }
        self
    }
}

fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> Targets {
    Targets::Listed(names.into_iter().map(str::to_owned).collect())
}

/// Gives equal names equal ids.
#[derive(Default)]
struct Names<'a>(HashMap<&'a str, u64>);

impl<'a> Names<'a> {
    fn one(&mut self, name: &'a str) -> Result<ToolRef<'a>, GraphError> {
        if !syntax::is_tool_name(name) {
            return Err(GraphError(format!(
                "`{}` is not a valid tool name: use 1 to 64 ASCII letters, digits, `_` and `-`, starting with a letter or `_`",
                Excerpt::name(name),
            )));
        }
        let fresh = self.0.len() as u64;
        Ok(ToolRef { id: *self.0.entry(name).or_insert(fresh), name, label: name })
    }

    fn all(&mut self, names: &'a [String]) -> Result<Vec<ToolRef<'a>>, GraphError> {
        names.iter().map(|name| self.one(name)).collect()
    }

    fn targets(&mut self, targets: &'a Targets) -> Result<Vec<ToolRef<'a>>, GraphError> {
        match targets {
            Targets::Listed(names) => self.all(names),
            Targets::Any | Targets::Anytime => Ok(Vec::new()),
        }
    }
}

/// A tool with its rule texts parsed.
struct Parsed<'a> {
    outline: &'a ToolOutline,
    me: ToolRef<'a>,
    next: Vec<ToolRef<'a>>,
    rules: Vec<(RuleKind, ToolRef<'a>, KeyPaths)>,
}

impl<'a> Parsed<'a> {
    fn new(outline: &'a ToolOutline, names: &mut Names<'a>) -> Result<Self, GraphError> {
        let me = names.one(&outline.name)?;
        let invalid = |text: &str, why: &str| {
            GraphError(format!(
                "the rule `{}` of `{}` is invalid: {why}",
                Excerpt::text(text),
                me.name
            ))
        };
        let requires = outline.requires.iter().enumerate().flat_map(|(group, text)| {
            text.split('|').map(move |text| (RuleKind::Requires(group), text))
        });
        let not_after = outline.not_after.iter().map(|text| (RuleKind::NotAfter, text.as_str()));
        let mut rules = Vec::new();
        for (kind, text) in requires.chain(not_after) {
            let (tool, keys) = syntax::read_call(text).map_err(|why| invalid(text, why))?;
            rules.push((kind, names.one(tool)?, keys));
        }
        for text in &outline.max_calls {
            let (limit, keys) = syntax::read_limit(text).map_err(|why| invalid(text, why))?;
            rules.push((RuleKind::MaxCalls(limit), me, keys));
        }
        for (arm, tools) in outline.narrow.iter().enumerate() {
            rules.extend(
                names.all(tools)?.into_iter().map(|tool| (RuleKind::Narrow(arm), tool, None)),
            );
        }
        let has_successors = match &outline.next {
            Targets::Listed(next) => !next.is_empty(),
            other => *other == Targets::Any,
        };
        if !has_successors && !outline.narrow.is_empty() {
            return Err(invalid("narrow", "the tool has no successors to narrow"));
        }
        Ok(Self { outline, me, next: names.targets(&outline.next)?, rules })
    }

    fn rules(&self) -> Vec<RuleDecl<'_>> {
        let key = |path| KeyDecl { path, read: None, decode: None };
        self.rules
            .iter()
            .map(|(kind, tool, keys)| RuleDecl {
                kind: *kind,
                tool: *tool,
                keys: keys
                    .as_ref()
                    .map(|(theirs, mine)| (key(theirs.as_str()), key(mine.as_str()))),
            })
            .collect()
    }

    fn decl<'b>(&'b self, rules: &'b [RuleDecl<'b>]) -> ToolDecl<'b> {
        let arms = self.outline.narrow.len();
        ToolDecl {
            me: self.me,
            next: match self.outline.next {
                Targets::Any => NextDecl::Any,
                Targets::Anytime => NextDecl::Anytime,
                Targets::Listed(_) => NextDecl::Listed(&self.next),
            },
            rules,
            narrow: (arms > 0).then_some(Narrow { arms, pick: None, decode: None }),
            approval: self.outline.approval,
            external: self.outline.external,
        }
    }
}

pub(super) fn build(outline: &Outline) -> Result<Graph, GraphError> {
    let mut names = Names::default();
    let parsed = outline
        .tools
        .iter()
        .map(|tool| Parsed::new(tool, &mut names))
        .collect::<Result<Vec<_>, _>>()?;
    let rules: Vec<_> = parsed.iter().map(Parsed::rules).collect();
    let tools: Vec<_> = parsed.iter().zip(&rules).map(|(tool, rules)| tool.decl(rules)).collect();
    let entries = outline.entry.as_ref().map_or(Ok(Vec::new()), |entry| names.targets(entry))?;
    let ensure = names.all(outline.ensure.as_flattened())?;
    let router = RouterDecl {
        name: &Excerpt::name(&outline.name).to_string(),
        tools: &tools.iter().collect::<Vec<_>>(),
        entry: match outline.entry {
            None => EntryDecl::Default,
            Some(Targets::Any) => EntryDecl::Any,
            Some(Targets::Listed(_)) => EntryDecl::Listed(&entries),
            Some(Targets::Anytime) => {
                return Err(GraphError(
                    "`entry` is a list of tools or \"any\", not \"anytime\"".to_owned(),
                ));
            }
        },
        ensure: ensure.as_chunks().0,
        must_call: &names.all(&outline.must_call)?,
    };
    link_and_check(&outline.name, &router)
        .map(Graph::shared)
        .map_err(|problem| GraphError(problem.text().replace('\n', "; ")))
}

fn link_and_check(name: &str, router: &RouterDecl<'_>) -> Result<Tables, Problem> {
    let size = Size::of(router);
    let mut texts = vec![""; size.texts];
    let mut nodes = vec![Node::BLANK; size.nodes];
    let mut links = vec![0; size.links];
    let mut rules = vec![Rule::BLANK; size.rules];
    let mut sources = vec![Source::BLANK; size.sources];
    let mut slots = vec![0; size.slots];
    let mut pairs = vec![0; size.pairs];
    let header = link(
        router,
        Arrays {
            texts: &mut texts,
            nodes: &mut nodes,
            links: &mut links,
            rules: &mut rules,
            sources: &mut sources,
            slots: &mut slots,
            pairs: &mut pairs,
            ids: &mut vec![0; size.slots],
        },
    )?;
    let tables = Tables {
        name: name.to_owned().into(),
        texts: Texts::Owned(texts.into_iter().map(str::to_owned).collect()),
        nodes: nodes.into(),
        links: links.into(),
        rules: rules.into(),
        sources: sources.into(),
        slots: slots.into(),
        pairs: pairs.into(),
        header,
    };
    check_tools(&tables, &mut vec![Cell::BLANK; size.nodes])?;
    for number in 0..router.ensure.len() {
        check_ensure(&tables, &mut vec![Cell::BLANK; size.nodes], number)?;
    }
    Ok(tables)
}
