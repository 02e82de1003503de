//! Offers over long histories, against trying every argument.
//!
//! A run remembers which keys it has found used up, so it is asked after most steps and never reloaded.

use fastrand::Rng;
use toolroute::{Graph, Options};

use super::Coverage;
use crate::support::*;

/// Calls use the values below this one, which stands for all fresh ones.
const FRESH: u8 = 5;

const TOOLS: [&str; 8] = ["read", "find", "lock", "pay", "ship", "undo", "join", "both"];

fn graph() -> Graph {
    let builder = TOOLS.into_iter().fold(Graph::builder("Orders"), |it, name| it.tool_any(name));
    builder
        .requires("pay", "read(x) | find(output = x)")
        .not_after("pay", "lock(y = x)")
        .max_calls("pay", "1 per x")
        .requires("ship", "pay(x)")
        .requires("ship", "lock")
        .max_calls("ship", "2 per x")
        .requires("undo", "read(x)")
        .not_after("undo", "find(output = x)")
        .requires("join", "read(x, y)")
        .max_calls("join", "1 per (x, y)")
        .requires("both", "read(x)")
        .requires("both", "find(output = y)")
        .max_calls("both", "1 per x")
        .max_calls("both", "2 per y")
        .build()
        .unwrap()
}

fn text(tool: &str, x: u8, y: u8) -> String {
    format!(r#"{tool} {{"x":{x},"y":{y}}}"#)
}

/// The calls of a tool that the guard lets through now. The gate keeps them from leaving a trace.
fn passing(probe: &mut toolroute::Run<Graph>, tool: &str) -> Vec<String> {
    let ys = if matches!(tool, "join" | "both") { 0..=FRESH } else { 0..=0 };
    let all = (0..=FRESH).flat_map(|x| ys.clone().map(move |y| text(tool, x, y)));
    all.filter(|text| settle(probe, text, "") == "gate").collect()
}

#[test]
fn a_tool_is_offered_exactly_while_some_call_of_it_would_pass() {
    let (graph, mut coverage) = (graph(), Coverage::default());
    let closed = Options::new().gate(|_| async { Err("closed".to_owned()) });
    for seed in 0..8 {
        let (mut rng, mut run) = (Rng::with_seed(seed), graph.run());
        let (mut interrupted, mut was_offered) = (Vec::<String>::new(), Vec::new());
        for step in 0..150 {
            let mut probe = moved_to(graph.clone(), &run).with_options(closed.clone());
            let open = TOOLS.map(|tool| passing(&mut probe, tool));
            let offered = TOOLS.into_iter().zip(&open).filter(|(_, calls)| !calls.is_empty());
            let offered = Vec::from_iter(offered.map(|(tool, _)| tool));
            if rng.u8(0..5) > 0 {
                assert_eq!(run.legal(), offered, "seed {seed}, step {step}: {}", run.saved());
            }
            for tool in TOOLS.iter().filter(|it| offered.contains(it) != was_offered.contains(*it))
            {
                let change = if offered.contains(tool) { "opens" } else { "closes" };
                coverage.saw(&format!("{tool}_{change}"));
            }
            was_offered = offered;

            if !interrupted.is_empty() && rng.u8(0..5) == 0 {
                let text = interrupted.swap_remove(rng.usize(..interrupted.len()));
                coverage.saw(if run.clear_interrupted(&call(&text)) { "cleared" } else { "kept" });
                continue;
            }
            // New values come slowly, so that the old ones get used up in between.
            let mut value = || rng.u8(..=(step / 30).min(FRESH - 1));
            let (x, y, returned) = (value(), value(), value());
            let tool = rng.usize(..TOOLS.len());
            let chosen = rng.choice(&open[tool]).filter(|_| tool > 2).cloned();
            let chosen = chosen.unwrap_or_else(|| text(TOOLS[tool], x, y));
            let Ok(permit) = now(run.admit(call(&chosen))) else { continue };
            // A refusal lists the legal tools, while the key of the permit is in use.
            assert_eq!(settle(&mut run, "read", ""), "busy");
            match rng.u8(0..6) {
                0 => drop(run.settle(permit, Err("no".into())).unwrap()),
                1 | 2 => interrupted.push(chosen),
                _ => drop(run.settle(permit, Ok(returned.to_string())).unwrap()),
            }
        }
    }
    coverage.assert_reached("cleared pay_opens pay_closes ship_opens ship_closes undo_opens");
    coverage.assert_reached("undo_closes join_opens join_closes both_opens both_closes");
}

#[test]
fn one_open_key_among_hundreds_of_used_ones_keeps_its_tool_on_offer() {
    let mut run = graph().run();
    let offers_pay = |run: &toolroute::Run<Graph>| run.legal().contains(&"pay");
    for x in 0..=255 {
        expect_settled(&mut run, &[(&text("read", x, 0), "ok")]);
        assert!(offers_pay(&run));
        interrupt(&mut run, &text("pay", x, 0));
        assert!(!offers_pay(&run));
    }
    for x in [0, 255, 100] {
        assert!(run.clear_interrupted(&call(&text("pay", x, 0))));
        assert!(offers_pay(&run));
        expect_settled(&mut run, &[(&text("pay", x, 0), "ok")]);
        assert!(!offers_pay(&run));
    }
}
