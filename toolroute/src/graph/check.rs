//! The checks on a linked graph: every tool can run, and every rule can be met.

use super::decl::Role;
use super::problem::{PATH_ENDS, Problem, Site, attempt, fail};
use super::reach::{Cell, Obstacle, Search, next_requirement};
use super::tables::{Clause, Flow, NONE, Tables, next_alternative, next_rule};

/// `cells` is blank, with one for each node.
pub(crate) const fn check_tools(tables: &Tables, cells: &mut [Cell]) -> Result<(), Problem> {
    let mut search = Search::from_start(tables, cells, NONE);
    let mut unreached = NONE;
    let mut tool = 0;
    while tool < tables.len() {
        if !search.reaches(tool) {
            // A tool that its rules hold back cuts off those behind it, so it is the one to name.
            if search.cells[tool].parent != NONE {
                return Err(held_back(tables, &search, tool));
            }
            if unreached == NONE {
                unreached = tool;
            }
        }
        tool += 1;
    }
    if unreached != NONE {
        fail!(
            Site::Tool(unreached),
            "no path reaches `",
            tables.name_of(unreached),
            "`: add it to the `next` of a tool that can run or to `entry`, or remove it from `tools`",
        );
    }
    search.restart(tables.len());
    tool = 0;
    while tool < tables.len() {
        attempt!(check_rules(tables, &mut search, tool));
        tool += 1;
    }
    check_must_call(tables, &mut search)
}

const fn held_back(tables: &Tables, search: &Search<'_>, tool: usize) -> Problem {
    // Walking as many steps as there are tools ends inside a cycle, if it does not end before.
    let mut inside = tool;
    let mut steps = 0;
    while steps < tables.len() && inside != NONE {
        inside = waits_for(search, inside);
        steps += 1;
    }
    if inside != NONE {
        return cycle(tables, search, inside);
    }
    match search.obstacle(tool) {
        Obstacle::Requires(rule) => never_first(tables, tool, rule),
        Obstacle::MustCall(needed) => Problem::new(
            Site::Tool(tool),
            &[
                "`",
                tables.name_of(tool),
                "` can never run: it would end the run, and `",
                tables.name_of(needed),
                "`, which is in `must_call`, can never come before it",
            ],
        ),
        Obstacle::None => {
            Problem::new(Site::Tool(tool), &["`", tables.name_of(tool), "` can never run"])
        }
    }
}

const fn waits_for(search: &Search<'_>, tool: usize) -> usize {
    match search.obstacle(tool) {
        Obstacle::Requires(rule) => rule[0].tool,
        _ => NONE,
    }
}

const fn cycle(tables: &Tables, search: &Search<'_>, first: usize) -> Problem {
    let mut problem = Problem::new(
        Site::Tool(first),
        &["`requires` forms a cycle: `", tables.name_of(first), "`"],
    );
    let mut tool = first;
    let mut steps = 0;
    loop {
        tool = waits_for(search, tool);
        if steps < PATH_ENDS || tool == first {
            let joint = if steps == 0 { " requires `" } else { ", which requires `" };
            problem.push(&[joint, tables.name_of(tool), "`"]);
        } else if steps == PATH_ENDS {
            problem.push(&[", ..."]);
        }
        steps += 1;
        if tool == first {
            problem.push(&[". Remove one of these rules"]);
            return problem;
        }
    }
}

const fn never_first(tables: &Tables, tool: usize, mut rule: &[Clause]) -> Problem {
    let name = tables.name_of(tool);
    let mut problem = Problem::new(Site::Tool(tool), &["`", name, "` requires "]);
    while let Some([clause, ..]) = next_alternative(&mut rule) {
        let joint = if matches!(clause.role, Role::Requires) { "`" } else { " or `" };
        problem.push(&[joint, tables.name_of(clause.tool), "`"]);
    }
    problem.push(&[
        ", which can never come first: add a path that runs it and goes on to `",
        name,
        "`, or remove it from `requires`",
    ]);
    problem
}

/// Each requirement has an alternative from which the edges lead to `tool`.
const fn check_rules<'a>(
    tables: &'a Tables,
    search: &mut Search<'a>,
    tool: usize,
) -> Result<(), Problem> {
    let (name, mut rest) = (tables.name_of(tool), tables.declared(tool));
    while let Some(rule) = next_requirement(&mut rest) {
        attempt!(check_requirement(tables, search, tool, rule));
        if let [only] | [only, Clause { role: Role::Since, .. }] = rule
            && forbids(tables, tool, only)
        {
            const BOTH: &str = "` is in both its `requires` and its `not_after`. Remove one";
            fail!(
                Site::Tool(tool),
                "`",
                name,
                "` can never run: `",
                tables.name_of(only.tool),
                BOTH
            );
        }
    }
    rest = tables.declared(tool);
    while let [clause, tail @ ..] = rest {
        if matches!(clause.role, Role::Narrow(_)) && !tables.has_edge(tool, clause.tool) {
            let to = tables.name_of(clause.tool);
            fail!(
                Site::Tool(tool),
                "`",
                name,
                "` narrows to `",
                to,
                "`, which is not in its `next`"
            );
        }
        rest = tail;
    }
    Ok(())
}

const fn check_requirement<'a>(
    tables: &'a Tables,
    search: &mut Search<'a>,
    tool: usize,
    rule: &'a [Clause],
) -> Result<(), Problem> {
    let (mut rest, mut voided) = (rule, NONE);
    while let Some([first, voiders @ ..]) = next_alternative(&mut rest) {
        if leads_to(tables, search, first.tool, tool, voiders) {
            return Ok(());
        }
        if leads_to(tables, search, first.tool, tool, &[]) {
            voided = first.tool;
        }
    }
    if voided == NONE {
        return Err(never_first(tables, tool, rule));
    }
    let (name, needed) = (tables.name_of(tool), tables.name_of(voided));
    const FIX: &str =
        "` goes through a tool in its `since`. Add one that does not, or change the rule";
    fail!(Site::Tool(tool), "`", name, "` can never run: every path to it from `", needed, FIX)
}

/// Whether the edges lead from one tool to another, and past each of the `voiders` that has no key.
const fn leads_to<'a>(
    tables: &Tables,
    search: &mut Search<'a>,
    from: usize,
    to: usize,
    voiders: &'a [Clause],
) -> bool {
    if from == to {
        return false;
    }
    if matches!(tables.node(from).flow, Flow::Anytime) || tables.has_edge(from, to) {
        return true;
    }
    if search.from != from || !voiders.is_empty() || !search.dead_ends.is_empty() {
        search.restart(from);
        search.dead_ends = voiders;
    }
    search.reaches(to)
}

/// Whether a `not_after` of `tool` is broken whenever `required` is met.
const fn forbids(tables: &Tables, tool: usize, required: &Clause) -> bool {
    let mut rest = tables.declared(tool);
    while let [clause, tail @ ..] = rest {
        if matches!(clause.role, Role::NotAfter)
            && !clause.terms.else_approval
            && clause.tool == required.tool
            && (clause.theirs == NONE
                || (clause.theirs == required.theirs && clause.mine == required.mine))
        {
            return true;
        }
        rest = tail;
    }
    false
}

/// Whatever makes a `must_call` owed leaves a way to make that call.
const fn check_must_call(tables: &Tables, search: &mut Search<'_>) -> Result<(), Problem> {
    let (mut rest, mut number) = (tables.declared(tables.len()), 0);
    while let Some([owed @ Clause { role: Role::MustCall, .. }, causes @ ..]) = next_rule(&mut rest)
    {
        let (site, name, mut causes) =
            (Site::RouterRule(number), tables.name_of(owed.tool), causes);
        while let [Clause { tool: cause, .. }, tail @ ..] = causes {
            let why = match tables.node(*cause).flow {
                Flow::Terminal => "`, which ends the run",
                _ if *cause == owed.tool => "`, which is the same tool",
                _ if !leads_to(tables, search, *cause, owed.tool, &[]) => {
                    "`, from which no path leads to it"
                }
                _ => "",
            };
            if !why.is_empty() {
                const FIX: &str = ": change `next`, or remove this from `must_call`";
                fail!(
                    site,
                    "`",
                    name,
                    "` can never be called after `",
                    tables.name_of(*cause),
                    why,
                    FIX
                );
            }
            causes = tail;
        }
        number += 1;
    }
    Ok(())
}
