//! The checks on a linked graph: every tool can run, and every `ensure` holds.

use super::decl::Role;
use super::problem::{Problem, Site, attempt, fail};
use super::reach::{Cell, Obstacle, Search, next_requirement};
use super::tables::{Clause, Flow, NONE, Tables, next_rule};

/// How many steps of a long path an error shows at each end.
const PATH_ENDS: usize = 6;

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
    Ok(())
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
    while let [clause, rest @ ..] = rule {
        let joint = if matches!(clause.role, Role::Requires) { "`" } else { " or `" };
        problem.push(&[joint, tables.name_of(clause.tool), "`"]);
        rule = rest;
    }
    problem.push(&[
        ", which can never come first: add a path that runs it and goes on to `",
        name,
        "`, or remove it from `requires`",
    ]);
    problem
}

/// Each requirement has an alternative from which the edges lead to `tool`.
const fn check_rules(tables: &Tables, search: &mut Search<'_>, tool: usize) -> Result<(), Problem> {
    let (name, mut rest) = (tables.name_of(tool), tables.clauses_of(tool));
    while let Some(rule) = next_requirement(&mut rest) {
        let mut alternatives = rule;
        while let [first, tail @ ..] = alternatives
            && !leads_to(tables, search, first.tool, tool)
        {
            alternatives = tail;
        }
        if alternatives.is_empty() {
            return Err(never_first(tables, tool, rule));
        }
        if let [only] = rule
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
    rest = tables.clauses_of(tool);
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

const fn leads_to(tables: &Tables, search: &mut Search<'_>, from: usize, to: usize) -> bool {
    if from == to {
        return false;
    }
    if matches!(tables.node(from).flow, Flow::Anytime) || tables.has_edge(from, to) {
        return true;
    }
    if search.from != from {
        search.restart(from);
    }
    search.reaches(to)
}

/// Whether a `not_after` of `tool` is broken whenever `required` is met.
const fn forbids(tables: &Tables, tool: usize, required: &Clause) -> bool {
    let mut rest = tables.clauses_of(tool);
    while let [clause, tail @ ..] = rest {
        if matches!(clause.role, Role::NotAfter)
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

/// Proves the router's rule of this number, which is an `ensure`. `cells` is blank, with one for each node.
pub(crate) const fn check_ensure(
    tables: &Tables,
    cells: &mut [Cell],
    number: usize,
) -> Result<(), Problem> {
    let (mut rest, mut skipped) = (tables.clauses_of(tables.len()), 0);
    while skipped < number && next_rule(&mut rest).is_some() {
        skipped += 1;
    }
    let Some([before, .., after]) = next_rule(&mut rest) else { return Ok(()) };
    let (before, after) = (before.tool, after.tool);
    let (before_name, after_name) = (tables.name_of(before), tables.name_of(after));
    if before == after {
        fail!(
            Site::RouterRule(number),
            "`",
            after_name,
            "` cannot come before itself: name two different tools"
        );
    }
    if !Search::from_start(tables, cells, before).reaches(after) {
        return Ok(());
    }
    let mut problem = Problem::new(
        Site::RouterRule(number),
        &["`", after_name, "` can run without `", before_name, "`: start"],
    );
    let (mut length, mut step) = (0, after);
    while step != tables.len() {
        (length, step) = (length + 1, cells[step].parent);
    }
    let mut left = length;
    while left > 0 {
        left -= 1;
        if left < PATH_ENDS || length - left <= PATH_ENDS {
            problem.push(&[" -> ", tables.name_of(ancestor(cells, after, left))]);
        } else if left == PATH_ENDS {
            problem.push(&[" -> ..."]);
        }
    }
    problem.push(&[
        "\nchange `entry` or `next` to close this path, or make `",
        after_name,
        "` require `",
        before_name,
        "`",
    ]);
    Err(problem)
}

const fn ancestor(cells: &[Cell], mut tool: usize, mut steps: usize) -> usize {
    while steps > 0 {
        tool = cells[tool].parent;
        steps -= 1;
    }
    tool
}
