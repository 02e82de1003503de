//! The checks on a linked graph: every tool can run, and every `ensure` holds.

use super::decl::RuleKind;
use super::problem::{Problem, Site, attempt, fail};
use super::reach::{Cell, Obstacle, Search, group_end};
use super::tables::{Kind, NONE, Tables, slice};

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
        inside = waits_for(tables, search, inside);
        steps += 1;
    }
    if inside != NONE {
        return cycle(tables, search, inside);
    }
    match search.obstacle(tool) {
        Obstacle::Requires(first) => never_first(tables, tool, first),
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

const fn waits_for(tables: &Tables, search: &Search<'_>, tool: usize) -> usize {
    match search.obstacle(tool) {
        Obstacle::Requires(first) => slice(&tables.rules)[first].tool,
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
        tool = waits_for(tables, search, tool);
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

const fn never_first(tables: &Tables, tool: usize, first: usize) -> Problem {
    let name = tables.name_of(tool);
    let mut problem = Problem::new(Site::Tool(tool), &["`", name, "` requires "]);
    let mut at = first;
    while at < group_end(tables, tool, first) {
        let joint = if at == first { "`" } else { " or `" };
        problem.push(&[joint, tables.name_of(slice(&tables.rules)[at].tool), "`"]);
        at += 1;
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
    let rules = slice(&tables.rules);
    let span = tables.node(tool).rules;
    let mut at = span.start;
    while at < span.end {
        let (first, end) = (at, group_end(tables, tool, at));
        let watched = rules[first].tool;
        match rules[first].kind {
            RuleKind::Requires(_) => {
                while at < end && !leads_to(tables, search, rules[at].tool, tool) {
                    at += 1;
                }
                if at == end {
                    return Err(never_first(tables, tool, first));
                }
                if end == first + 1 && forbids(tables, tool, first) {
                    fail!(
                        Site::Tool(tool),
                        "`",
                        tables.name_of(tool),
                        "` can never run: `",
                        tables.name_of(watched),
                        "` is in both its `requires` and its `not_after`. Remove one",
                    );
                }
            }
            RuleKind::Narrow(_) if !tables.has_edge(tool, watched) => fail!(
                Site::Tool(tool),
                "`",
                tables.name_of(tool),
                "` narrows to `",
                tables.name_of(watched),
                "`, which is not in its `next`",
            ),
            _ => {}
        }
        at = end;
    }
    Ok(())
}

const fn leads_to(tables: &Tables, search: &mut Search<'_>, from: usize, to: usize) -> bool {
    if from == to {
        return false;
    }
    if matches!(tables.node(from).kind, Kind::Anytime) || tables.has_edge(from, to) {
        return true;
    }
    if search.from != from {
        search.restart(from);
    }
    search.reaches(to)
}

/// Whether a `not_after` of `tool` is broken whenever its rule `required` is met.
const fn forbids(tables: &Tables, tool: usize, required: usize) -> bool {
    let rules = slice(&tables.rules);
    let required = &rules[required];
    let span = tables.node(tool).rules;
    let mut at = span.start;
    while at < span.end {
        let rule = &rules[at];
        if matches!(rule.kind, RuleKind::NotAfter)
            && rule.tool == required.tool
            && (rule.theirs == NONE
                || (rule.theirs == required.theirs && rule.mine == required.mine))
        {
            return true;
        }
        at += 1;
    }
    false
}

/// Proves the router's `ensure` of this number. `cells` is blank, with one for each node.
pub(crate) const fn check_ensure(
    tables: &Tables,
    cells: &mut [Cell],
    number: usize,
) -> Result<(), Problem> {
    let at = tables.header.ensure.start + 2 * number;
    let links = slice(&tables.links);
    let (before, after) = (links[at] as usize, links[at + 1] as usize);
    let (before_name, after_name) = (tables.name_of(before), tables.name_of(after));
    if before == after {
        fail!(
            Site::Ensure(number),
            "`",
            after_name,
            "` cannot come before itself: name two different tools"
        );
    }
    if !Search::from_start(tables, cells, before).reaches(after) {
        return Ok(());
    }
    let mut problem = Problem::new(
        Site::Ensure(number),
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
