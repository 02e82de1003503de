//! Links and checks an outline at run time, as the compiler does a `router!`.

use std::collections::{HashMap, HashSet};

use super::check::check_tools;
use super::decl::{
    ClauseDecl, EntryDecl, KeyDecl, Narrow, NextDecl, Role, RouterDecl, ToolDecl, ToolRef,
};
use super::ensure::check_ensure;
use super::error::GraphError;
use super::link::{Arrays, Size, link};
use super::outline::{Outline, Targets, ToolOutline};
use super::problem::{Problem, Site};
use super::reach::Cell;
use super::syntax::{self, ClauseText, Grammar};
use super::tables::{Clause, Node, Register, Source, Tables, Texts};
use crate::text::Excerpt;

pub(super) fn assemble(outline: &Outline) -> Result<Tables, GraphError> {
    let mut texts = outline
        .tools
        .iter()
        .map(|tool| parse_tool(tool).map_err(|it| it.in_tool(&tool.name)))
        .collect::<Result<Vec<_>, _>>()?;
    texts.push(parse_router(outline)?);
    let mut names = Names::default();
    let lists =
        outline.tools.iter().map(|tool| Ok((names.one(&tool.name)?, names.listed(&tool.next)?)));
    let lists = lists.collect::<Result<Vec<_>, _>>()?;
    let entries = outline.entry.as_ref().map_or(Ok(Vec::new()), |entry| names.listed(entry))?;
    let mut clauses = Vec::with_capacity(texts.len());
    for texts in &texts {
        // Clauses are large and most tools have one, so no list may keep spare room.
        let own = clauses.push_mut(Vec::with_capacity(texts.len()));
        for text in texts {
            own.push(names.clause(text)?);
        }
    }
    let tools = outline.tools.iter().zip(&lists).zip(&clauses);
    let tools = tools.map(|((tool, (me, next)), clauses)| ToolDecl {
        me: *me,
        next: match tool.next {
            Targets::Any => NextDecl::Any,
            Targets::Anytime => NextDecl::Anytime,
            Targets::Listed(_) => NextDecl::Listed(next),
        },
        clauses,
        narrow: Some(Narrow { arms: tool.narrow.len(), typed: None }).filter(|it| it.arms > 0),
        approval: tool.approval,
        external: tool.external,
        read_only: tool.read_only,
        remember: None,
    });
    let tools: Vec<_> = tools.collect();
    let router = RouterDecl {
        name: &Excerpt::name(&outline.name).to_string(),
        tools: &tools.iter().collect::<Vec<_>>(),
        entry: match outline.entry {
            None => EntryDecl::Default,
            Some(Targets::Any) => EntryDecl::Any,
            Some(Targets::Listed(_)) => EntryDecl::Listed(&entries),
            Some(Targets::Anytime) => {
                let text = "`entry` is a list of tools or \"any\", not \"anytime\"";
                return Err(GraphError::new(text.to_owned()));
            }
        },
        memory: None,
        clauses: &clauses[tools.len()],
    };
    link_and_check(outline, &router).map_err(|problem| locate(&problem, outline, &texts))
}

/// `texts` holds the clauses of each tool, and then those of the router.
fn locate(problem: &Problem, outline: &Outline, texts: &[Vec<ClauseText>]) -> GraphError {
    let error = GraphError::new(problem.text().replace('\n', "; "));
    let (error, targets, at) = match problem.site {
        Site::Tool(at) => {
            (error.in_tool(&outline.tools[at].name), Some(&outline.tools[at].next), at)
        }
        Site::RouterRule(at) => {
            let ensure = outline.ensure.iter().map(|[a, b]| format!("{a} before {b}"));
            let rule = outline.must_call.iter().cloned().chain(ensure).nth(at);
            (error.in_rule(&rule.unwrap_or_default()), None, outline.tools.len())
        }
        _ => (error, outline.entry.as_ref(), outline.tools.len()),
    };
    let listed = match targets {
        Some(Targets::Listed(names)) => &names[..],
        _ => &[],
    };
    let declared: HashSet<_> = outline.tools.iter().map(|tool| &tool.name).collect();
    let mut named = listed.iter().chain(texts[at].iter().map(|clause| &clause.tool));
    match named
        .find(|name| !declared.contains(name) && problem.text().contains(&format!("`{name}`")))
    {
        Some(name) => error.at_name(name),
        None => error,
    }
}

fn invalid(rule: &str, owner: &str, why: &str) -> GraphError {
    let (shown, owner) = (Excerpt::text(rule), Excerpt::name(owner));
    GraphError::new(format!("the rule `{shown}` of `{owner}` is invalid: {why}")).in_rule(rule)
}

fn parse(owner: &str, options: &[(&[String], Grammar)]) -> Result<Vec<ClauseText>, GraphError> {
    let mut clauses = Vec::new();
    for (rules, grammar) in options {
        for rule in *rules {
            let parsed = syntax::parse(rule, owner, *grammar);
            clauses.extend(parsed.map_err(|why| invalid(rule, owner, why))?);
        }
    }
    Ok(clauses)
}

fn parse_tool(tool: &ToolOutline) -> Result<Vec<ClauseText>, GraphError> {
    let mut clauses = parse(
        &tool.name,
        &[
            (&tool.requires, Grammar::Requires),
            (&tool.not_after, Grammar::NotAfter),
            (&tool.max_calls, Grammar::MaxCalls),
            (&tool.max_attempts, Grammar::MaxAttempts),
            (&tool.max_sum, Grammar::MaxSum),
            (&tool.check, Grammar::Check),
        ],
    )?;
    if !tool.narrow.is_empty() && (tool.next == Targets::Anytime || tool.next.is_empty()) {
        return Err(invalid("narrow", &tool.name, "the tool has no successors to narrow"));
    }
    for (arm, tools) in tool.narrow.iter().enumerate() {
        clauses.extend(tools.iter().map(|tool| ClauseText::new(Role::Narrow(arm), tool)));
    }
    clauses.shrink_to_fit();
    Ok(clauses)
}

fn parse_router(outline: &Outline) -> Result<Vec<ClauseText>, GraphError> {
    let mut clauses = parse(&outline.name, &[(&outline.must_call, Grammar::MustCall)])?;
    for [before, after] in &outline.ensure {
        clauses.extend(parse(&outline.name, &[(std::slice::from_ref(before), Grammar::Ensure)])?);
        clauses.push(ClauseText::new(Role::Before, after));
    }
    Ok(clauses)
}

/// Gives equal names equal ids.
#[derive(Default)]
struct Names<'a>(HashMap<&'a str, u64>);

impl<'a> Names<'a> {
    fn one(&mut self, name: &'a str) -> Result<ToolRef<'a>, GraphError> {
        if !syntax::is_tool_name(name) {
            return Err(GraphError::new(format!(
                "`{}` is not a valid tool name: use 1 to 128 ASCII letters, digits, `_`, `-`, `.` and `/`",
                Excerpt::name(name),
            )).at_name(name));
        }
        let fresh = self.0.len() as u64;
        Ok(ToolRef { id: *self.0.entry(name).or_insert(fresh), name, label: name })
    }

    fn listed(&mut self, targets: &'a Targets) -> Result<Vec<ToolRef<'a>>, GraphError> {
        match targets {
            Targets::Listed(names) => names.iter().map(|name| self.one(name)).collect(),
            Targets::Any | Targets::Anytime => Ok(Vec::new()),
        }
    }

    fn clause(&mut self, text: &'a ClauseText) -> Result<ClauseDecl<'a>, GraphError> {
        let key = |path: &'a String| (!path.is_empty()).then_some(KeyDecl { path, typed: None });
        let [their_input, their_output, mine] = text.keys.each_ref().map(key);
        let (terms, subject) = (text.terms, key(&text.subject));
        Ok(ClauseDecl {
            terms,
            their_input,
            their_output,
            mine,
            subject,
            ..ClauseDecl::new(text.role, self.one(&text.tool)?)
        })
    }
}

fn link_and_check(outline: &Outline, router: &RouterDecl<'_>) -> Result<Tables, Problem> {
    let size = Size::of(router);
    let mut texts = vec![""; size.texts];
    let mut nodes = vec![Node::BLANK; size.nodes];
    let mut links = vec![0; size.links];
    let mut clauses = vec![Clause::BLANK; size.clauses];
    let mut sources = vec![Source::BLANK; size.sources];
    let mut registers = vec![Register::BLANK; size.sources];
    let mut slots = vec![0; size.slots];
    let mut pairs = vec![0; size.pairs];
    let arrays = Arrays {
        texts: &mut texts,
        nodes: &mut nodes,
        links: &mut links,
        clauses: &mut clauses,
        sources: &mut sources,
        registers: &mut registers,
        slots: &mut slots,
        pairs: &mut pairs,
        ids: &mut vec![0; size.slots],
    };
    let header = link(router, arrays)?;
    let tables = Tables {
        name: outline.name.clone().into(),
        texts: Texts::Owned(texts.into_iter().map(str::to_owned).collect()),
        nodes: nodes.into(),
        links: links.into(),
        clauses: clauses.into(),
        sources: sources.into(),
        registers: registers.into(),
        slots: slots.into(),
        pairs: pairs.into(),
        header,
        untyped: None,
        functions: Vec::new(),
    };
    check_tools(&tables, &mut vec![Cell::BLANK; size.nodes])?;
    for number in outline.must_call.len()..outline.must_call.len() + outline.ensure.len() {
        check_ensure(&tables, &mut vec![Cell::BLANK; size.nodes], number)?;
    }
    Ok(tables)
}
