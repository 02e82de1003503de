//! The checks on a graph, against a search of every run.

use std::collections::HashSet;

use fastrand::Rng;

use super::plan::Plan;
use super::reference::{Fate, Input, Output, Reference};
use super::{Coverage, generate};

/// A tool that some run can call, with the tools that had succeeded before it in that run. They are in
/// the order of their last successes if `since` could care.
type Step = (String, Vec<String>);

/// Keys, time, limits, checks and whatever a person could waive are left out, which can only add runs.
fn every_step(plan: &Plan, ordered: bool) -> HashSet<Step> {
    let mut plan = plan.clone();
    // No proof may rely on `must_call` with `after`.
    plan.must_call.retain(|item| item.alternatives[0].voiders.is_empty());
    for tool in &mut plan.tools {
        (tool.not_after, tool.check) = Default::default();
        (tool.max_calls, tool.max_attempts, tool.max_sum) = Default::default();
        tool.requires.retain(|item| !item.else_approval);
        for wanted in tool.requires.iter_mut().flat_map(|item| &mut item.alternatives) {
            wanted.call.pairs.clear();
            wanted.voiders.retain(|voider| voider.pairs.is_empty());
        }
    }
    let (mut steps, mut seen) = (HashSet::new(), HashSet::new());
    let mut open = vec![Reference::new(&plan)];
    while let Some(run) = open.pop() {
        let mut done = Vec::from_iter(run.calls.iter().map(|past| past.name.clone()));
        if !ordered {
            done.sort();
        }
        if !seen.insert((run.position().map(|(tool, _)| &tool.name), done.clone())) {
            continue;
        }
        for tool in
            plan.tools.iter().filter(|it| run.judge(&it.name, Some(&Input::default())).is_ok())
        {
            steps.insert((tool.name.clone(), done.clone()));
            let mut next = run.clone();
            next.calls.retain(|past| past.name != tool.name);
            next.push(&tool.name, Input::default(), Fate::Succeeded(Output::default()), 0);
            open.push(next);
        }
    }
    steps
}

/// The kind of a builder's error, once no run has been found to contradict it.
fn confirm(error: &str, steps: &HashSet<Step>) -> Option<&'static str> {
    let kinds =
        ["since", "after `", "reaches", "cycle", "first", "must_call", "not_after", "no entry"];
    let kind = kinds.into_iter().find(|kind| error.contains(kind))?;
    let mut tools = error.split('`').skip(1).step_by(2).filter(|name| name.starts_with('t'));
    let [blamed, other] = [(); 2].map(|()| tools.next().unwrap_or_default().to_owned());
    let mut runs = steps.iter().filter(|(tool, _)| *tool == blamed);
    match kind {
        "not_after" => Some(kind),
        "after `" => {
            (blamed == other || !runs.any(|(_, done)| done.contains(&other))).then_some("owed")
        }
        _ => runs.next().is_none().then_some(kind),
    }
}

fn compare(seeds: u64, rich: bool) -> Coverage {
    let mut coverage = Coverage::default();
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let mut plan = generate::plan(&mut rng, rich);
        // Without `requires` and `must_call` the checks are exact; with them they may err on the safe side.
        let exact = seed % 3 == 0;
        if exact {
            plan.must_call.clear();
            plan.tools.iter_mut().for_each(|tool| tool.requires.retain(|it| it.else_approval));
        }
        if rich && seed % 3 == 1 {
            plan = generate::chain(&mut rng);
        }
        let steps = every_step(&plan, rich);
        if let Err(error) = generate::builder(&plan).build() {
            let kind = confirm(&error.to_string(), &steps);
            coverage.saw(kind.unwrap_or_else(|| panic!("seed {seed}: {error}: {plan:?}")));
            continue;
        }
        let runs = |name: &str| steps.iter().any(|(tool, _)| tool == name);
        assert!(!exact || plan.tools.iter().all(|tool| runs(&tool.name)), "seed {seed}: {plan:?}");
        let names = || plan.tools.iter().map(|tool| tool.name.as_str());
        for (before, after) in
            names().flat_map(|a| names().map(move |b| (a, b))).filter(|(a, b)| a != b)
        {
            let voiders = Vec::from_iter(names().filter(|_| rich && rng.u8(0..3) == 0));
            let is_stale = |done: &[String]| {
                let last = done.iter().rfind(|it| *it == before || voiders.contains(&it.as_str()));
                last.is_none_or(|it| it != before)
            };
            let broken = steps.iter().any(|(tool, done)| tool == after && is_stale(done));
            let (rule, since) = match voiders.is_empty() {
                true => (before.to_owned(), ""),
                false => (format!("{before} since ({})", voiders.join(" | ")), "_since"),
            };
            let accepted = generate::builder(&plan).ensure(&rule, after).build();
            let context = || format!("seed {seed}: {rule} before {after}: {accepted:?}: {plan:?}");
            assert!(!(accepted.is_ok() && broken), "{}", context());
            assert!(accepted.is_ok() || broken || !exact, "{}", context());
            coverage
                .saw(&format!("{}{since}", if accepted.is_ok() { "proved" } else { "refuted" }));
            if let (Err(error), true) = (&accepted, exact) {
                walk(&plan, &error.to_string(), is_stale, after, &context);
            }
        }
    }
    coverage
}

/// Checks that the path in an error is a run, and one that breaks the `ensure`.
fn walk(
    plan: &Plan,
    error: &str,
    is_stale: impl Fn(&[String]) -> bool,
    after: &str,
    context: &dyn Fn() -> String,
) {
    let path = error.split_once("start -> ").unwrap().1.split_once(';').unwrap().0;
    let (path, mut run) =
        (Vec::from_iter(path.split(" -> ").map(str::to_owned)), Reference::new(plan));
    for name in &path {
        assert!(run.in_order(run.tool(name).unwrap()), "{}", context());
        run.push(name, Input::default(), Fate::Succeeded(Output::default()), 0);
    }
    assert!(
        path.split_last().is_some_and(|(last, done)| last == after && is_stale(done)),
        "{}",
        context()
    );
}

#[test]
fn an_accepted_ensure_is_never_broken_and_a_tool_called_unreachable_never_runs() {
    compare(1200, false).assert_reached("proved refuted reaches cycle first must_call not_after");
}

#[test]
fn the_same_holds_with_since_and_with_rules_that_a_person_can_waive() {
    compare(1500, true)
        .assert_reached("proved refuted proved_since refuted_since since owed first");
}
