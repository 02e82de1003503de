//! Proves an `ensure`, or shows the path that breaks it.

use super::decl::Role;
use super::problem::{PATH_ENDS, Problem, Site, fail};
use super::reach::{Cell, Search};
use super::tables::{Clause, Flow, NONE, Tables, next_rule};

/// Proves the router's rule of this number, which is an `ensure`. `cells` has one for each node.
pub(crate) const fn check_ensure(
    tables: &Tables,
    cells: &mut [Cell],
    number: usize,
) -> Result<(), Problem> {
    let (mut rest, mut skipped) = (tables.declared(tables.len()), 0);
    while skipped < number && next_rule(&mut rest).is_some() {
        skipped += 1;
    }
    let Some([before, voiders @ .., after]) = next_rule(&mut rest) else { return Ok(()) };
    let (site, before, after, mut voiders) =
        (Site::RouterRule(number), before.tool, after.tool, voiders);
    let (before_name, after_name) = (tables.name_of(before), tables.name_of(after));
    if before == after {
        fail!(site, "`", after_name, "` cannot come before itself: name two different tools");
    }
    let mut voider = NONE;
    let mut problem =
        Problem::new(site, &["`", after_name, "` can run without `", before_name, "`"]);
    let is_unguarded = Search::from_start(tables, cells, before).reaches(after);
    while let [Clause { role: Role::Since, tool, .. }, tail @ ..] = voiders
        && voider == NONE
    {
        if is_unguarded
            || *tool != before && Search::once_voided(tables, cells, before, *tool).reaches(after)
        {
            voider = *tool;
        }
        voiders = tail;
    }
    if is_unguarded {
        problem.push(&[": start"]);
        push_path(&mut problem, tables, cells, after);
    } else if voider != NONE {
        problem.push(&[" since `", tables.name_of(voider), "`: start"]);
        push_stale_path(&mut problem, tables, cells, [before, voider, after]);
    } else {
        return Ok(());
    }
    problem.push(&[
        "\nchange `entry` or `next` to close this path, or make `",
        after_name,
        "` require `",
        before_name,
    ]);
    if voider != NONE {
        problem.push(&[" since ", tables.name_of(voider)]);
    }
    problem.push(&["`"]);
    Err(problem)
}

const fn push_stale_path(
    problem: &mut Problem,
    tables: &Tables,
    cells: &mut [Cell],
    [before, voider, after]: [usize; 3],
) {
    let is_anytime = matches!(tables.node(voider).flow, Flow::Anytime);
    Search::from_start(tables, cells, NONE).reaches(if is_anytime { after } else { voider });
    if is_anytime {
        push_path(problem, tables, cells, cells[after].parent);
        return problem.push(&[" -> ", tables.name_of(voider), " -> ", tables.name_of(after)]);
    }
    push_path(problem, tables, cells, voider);
    Search::once_voided(tables, cells, before, voider).reaches(after);
    push_path(problem, tables, cells, after);
}

/// The steps by which a search came to `end`.
const fn push_path(problem: &mut Problem, tables: &Tables, cells: &[Cell], end: usize) {
    let (mut length, mut step) = (0, end);
    while step != tables.len() {
        (length, step) = (length + 1, cells[step].parent);
    }
    let mut left = length;
    while left > 0 {
        left -= 1;
        if left < PATH_ENDS || length - left <= PATH_ENDS {
            problem.push(&[" -> ", tables.name_of(ancestor(cells, end, left))]);
        } else if left == PATH_ENDS {
            problem.push(&[" -> ..."]);
        }
    }
}

const fn ancestor(cells: &[Cell], mut tool: usize, mut steps: usize) -> usize {
    while steps > 0 {
        tool = cells[tool].parent;
        steps -= 1;
    }
    tool
}
