//! Proves an `ensure`, or shows the path that breaks it.

use super::decl::Role;
use super::problem::{PATH_ENDS, Problem, Site, fail};
use super::reach::{Cell, Search, has_keyless};
use super::tables::{Clause, Flow, NONE, Tables, next_alternative, next_rule};

/// Proves the router's rule of this number, if it is an `ensure`. `cells` has one for each node.
pub(crate) const fn check_ensure(
    tables: &Tables,
    cells: &mut [Cell],
    number: usize,
) -> Result<(), Problem> {
    let (mut rest, mut skipped) = (tables.declared(tables.len()), 0);
    while skipped < number && next_rule(&mut rest).is_some() {
        skipped += 1;
    }
    let Some([before @ Clause { role: Role::Ensure, .. }, voiders @ .., after]) =
        next_rule(&mut rest)
    else {
        return Ok(());
    };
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
        push_path(&mut problem, tables, cells, tables.len(), after);
    } else if voider != NONE {
        problem.push(&[" since `", tables.name_of(voider), "`: start"]);
        push_stale_path(&mut problem, tables, cells, [before, voider, after]);
    } else {
        return Ok(());
    }
    problem.push(&["\nchange `entry` or `next` to close this path, or "]);
    if is_waivable(tables, [before, voider, after]) {
        const WHY: &str = "`: an `ensure` cannot rely on a rule that a person may waive";
        problem.push(&[
            "remove `else approval` where `",
            after_name,
            "` requires `",
            before_name,
            WHY,
        ]);
        return Err(problem);
    }
    problem.push(&["make `", after_name, "` require `", before_name]);
    if voider != NONE {
        problem.push(&[" since ", tables.name_of(voider)]);
    }
    problem.push(&["`"]);
    Err(problem)
}

/// Whether `after` has the `requires` that would close the path, but with `else approval`.
const fn is_waivable(tables: &Tables, [before, voider, after]: [usize; 3]) -> bool {
    let mut rules = tables.declared(after);
    while let Some(mut rule) = next_rule(&mut rules) {
        let mut closes = matches!(rule[0].role, Role::Requires) && rule[0].terms.else_approval;
        while let Some([first, voiders @ ..]) = next_alternative(&mut rule) {
            closes &= first.tool == before && (voider == NONE || has_keyless(voiders, voider));
        }
        if closes {
            return true;
        }
    }
    false
}

/// No run gets to `after` without `before`, so a stale one has all three tools, in their order.
const fn push_stale_path(
    problem: &mut Problem,
    tables: &Tables,
    cells: &mut [Cell],
    [before, voider, after]: [usize; 3],
) {
    // An `anytime` tool does not move the run, so it can stand just before the tool that it spoils.
    let is_anytime = matches!(tables.node(voider).flow, Flow::Anytime);
    push_path_through(problem, tables, cells, before, if is_anytime { after } else { voider });
    problem.push(&[" -> ", tables.name_of(voider)]);
    if is_anytime {
        return problem.push(&[" -> ", tables.name_of(after)]);
    }
    Search::once_voided(tables, cells, before, voider).reaches(after);
    push_path(problem, tables, cells, tables.len(), after);
}

/// The steps from the start to just before `end`, by way of `stop` if the edges allow that.
const fn push_path_through(
    problem: &mut Problem,
    tables: &Tables,
    cells: &mut [Cell],
    stop: usize,
    end: usize,
) {
    let start = tables.len();
    let mut search = Search::from_start(tables, cells, NONE);
    search.restart(stop);
    let leads_on = search.reaches(end);
    Search::from_start(tables, cells, NONE).reaches(end);
    let mut step = end;
    while step != start && step != stop {
        step = cells[step].parent;
    }
    if step == stop || !leads_on {
        push_path(problem, tables, cells, start, cells[end].parent);
        if step != stop && matches!(tables.node(stop).flow, Flow::Anytime) {
            problem.push(&[" -> ", tables.name_of(stop)]);
        }
        return;
    }
    let mut search = Search::from_start(tables, cells, NONE);
    search.reaches(stop);
    push_path(problem, tables, search.cells, start, stop);
    search.restart(stop);
    search.reaches(end);
    push_path(problem, tables, cells, stop, cells[end].parent);
}

/// The steps by which a search came from `start` to `end`.
const fn push_path(
    problem: &mut Problem,
    tables: &Tables,
    cells: &[Cell],
    start: usize,
    end: usize,
) {
    let (mut length, mut step) = (0, end);
    while step != start {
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
