//! Random graphs with random rules.

use fastrand::Rng;
use toolroute::{Graph, GraphBuilder};

use super::reference::{Next, Plan, ToolPlan};

const KEYS: &[&str] = &["", "", "(x)", "(x)", "(y = x)", "(x = y)", "(x, y)", "(output.z = x)"];
const LIMITS: &[&str] = &["1", "2", "1 per x", "2 per x", "1 per (x, y)"];

pub fn plan(rng: &mut Rng) -> Plan {
    let names: Vec<_> = (0..rng.usize(2..7)).map(|number| format!("t{number}")).collect();
    let some = |rng: &mut Rng| {
        let mut chosen = names.clone();
        rng.shuffle(&mut chosen);
        chosen.truncate(rng.usize(1..=names.len()));
        Next::Listed(chosen)
    };
    let one = |rng: &mut Rng| rng.choice(&names).unwrap().clone();
    let watched = |rng: &mut Rng| one(rng) + rng.choice(KEYS).unwrap();
    // Mostly none, or few graphs would pass the checks.
    let few = |rng: &mut Rng| 0..rng.choice([0, 0, 0, 0, 1, 1, 2]).unwrap();
    let tool = |name: &String| ToolPlan {
        name: name.clone(),
        next: match rng.u8(0..8) {
            0 => Next::Listed(Vec::new()),
            1 => Next::Anytime,
            2 | 3 => Next::Any,
            _ => some(rng),
        },
        requires: few(rng)
            .map(|_| (0..rng.u8(1..3)).map(|_| watched(rng)).collect::<Vec<_>>().join(" | "))
            .collect(),
        not_after: few(rng).map(|_| watched(rng)).collect(),
        max_calls: few(rng).map(|_| rng.choice(LIMITS).unwrap().to_string()).collect(),
        narrow: Vec::new(),
        approval: rng.u8(0..6) == 0,
    };
    Plan {
        tools: names.iter().map(tool).collect(),
        entry: match rng.u8(0..4) {
            0 => None,
            1 => Some(Next::Any),
            _ => Some(some(rng)),
        },
        must_call: few(rng).map(|_| one(rng)).collect(),
    }
}

pub fn builder(plan: &Plan) -> GraphBuilder {
    let mut builder = Graph::builder("Random");
    for tool in &plan.tools {
        let name = &tool.name;
        builder = match &tool.next {
            Next::Any => builder.tool_any(name),
            Next::Anytime => builder.tool_anytime(name),
            Next::Listed(next) => builder.tool(name, next.iter().map(String::as_str)),
        };
        builder = tool.requires.iter().fold(builder, |builder, rule| builder.requires(name, rule));
        builder =
            tool.not_after.iter().fold(builder, |builder, rule| builder.not_after(name, rule));
        builder =
            tool.max_calls.iter().fold(builder, |builder, rule| builder.max_calls(name, rule));
        if tool.approval {
            builder = builder.approval(name);
        }
    }
    builder = plan.must_call.iter().fold(builder, |builder, tool| builder.must_call(tool));
    match &plan.entry {
        None => builder,
        Some(Next::Listed(entry)) => builder.entry(entry.iter().map(String::as_str)),
        Some(_) => builder.entry_any(),
    }
}
