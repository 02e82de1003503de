//! The checks on a graph, against a search of every run.

use std::collections::{BTreeSet, HashSet};

use fastrand::Rng;

use super::reference::{Past, Plan, Reference};
use super::{Coverage, generate};

/// Each tool that some run can call, with the tools that had succeeded before it in that run.
///
/// All keys are equal and limits are left out, which can only add runs.
fn every_step(plan: &Plan) -> HashSet<(String, BTreeSet<String>)> {
    let mut plan = plan.clone();
    for tool in &mut plan.tools {
        tool.not_after.clear();
        tool.max_calls.clear();
    }
    let (mut steps, mut seen) = (HashSet::new(), HashSet::new());
    let mut open = vec![Reference::new(&plan)];
    while let Some(run) = open.pop() {
        let done: BTreeSet<_> = run.calls.iter().map(|past| past.name.clone()).collect();
        if !seen.insert((run.position().map(|(tool, _)| &tool.name), done.clone())) {
            continue;
        }
        for tool in plan.tools.iter().filter(|tool| run.refusal(&tool.name, Some([0, 0])).is_none())
        {
            steps.insert((tool.name.clone(), done.clone()));
            let mut next = run.clone();
            next.calls.push(Past { name: tool.name.clone(), input: [0, 0], z: Some(0) });
            open.push(next);
        }
    }
    steps
}

#[test]
fn an_accepted_ensure_is_never_broken_and_a_tool_called_unreachable_never_runs() {
    let mut coverage = Coverage::default();
    for seed in 0..700 {
        let mut plan = generate::plan(&mut Rng::with_seed(seed));
        // Without `requires` and `must_call` the checks are exact; with them they may err on the safe side.
        let exact = seed % 3 == 0;
        if exact {
            plan.must_call.clear();
            plan.tools.iter_mut().for_each(|tool| tool.requires.clear());
        }
        let steps = every_step(&plan);
        let runs = |name: &str| steps.iter().any(|(tool, _)| tool == name);
        if let Err(error) = generate::builder(&plan).build() {
            let error = error.to_string();
            let kinds = ["reaches", "cycle", "first", "must_call", "not_after", "no entry"];
            let kind = kinds.into_iter().find(|kind| error.contains(kind)).expect(&error);
            let mut quoted = error.split('`').skip(1).step_by(2);
            let blamed = quoted.find(|name| name.starts_with('t')).unwrap_or_default();
            assert!(kind == "not_after" || !runs(blamed), "seed {seed}: {error}: {plan:?}");
            coverage.saw(kind);
            continue;
        }
        assert!(!exact || plan.tools.iter().all(|tool| runs(&tool.name)), "seed {seed}: {plan:?}");
        let names = || plan.tools.iter().map(|tool| tool.name.as_str());
        for (before, after) in
            names().flat_map(|a| names().map(move |b| (a, b))).filter(|(a, b)| a != b)
        {
            let broken = steps.iter().any(|(tool, done)| tool == after && !done.contains(before));
            let accepted = generate::builder(&plan).ensure(before, after).build().is_ok();
            assert!(!(accepted && broken), "seed {seed}: {before} before {after}: {plan:?}");
            assert!(accepted || broken || !exact, "seed {seed}: {before} before {after}: {plan:?}");
            coverage.saw(if accepted { "proved" } else { "refuted" });
        }
    }
    coverage.assert_reached("proved refuted reaches cycle first must_call not_after");
}
