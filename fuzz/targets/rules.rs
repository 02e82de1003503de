//! Rules as text, through `Graph::builder`.
//!
//! Each line of an input is a word and its operands. Most are methods of the builder, such as
//! `requires pay read(id)`. `call`, `fail` and `drop` take a tool and arguments, and `wait` seconds.

#![no_main]

use pollster::block_on;
use toolroute::{Call, Graph, GraphBuilder, Outcome, Run};
use toolroute_fuzz::{assert_one_line, assert_tidy, at_second, reread};

libfuzzer_sys::fuzz_target!(|input: &str| {
    let graph = match input.lines().fold(Graph::builder("G"), declare).build() {
        Ok(graph) => graph,
        Err(error) => return assert_one_line(&error.to_string()),
    };
    let played = play(&graph, input);
    if input.lines().any(|line| first_word(line).0 == "check") {
        // A check's function is not stored, so only the stored graph can equal its own copy.
        reread(&serde_json::from_value(serde_json::json!(graph)).unwrap());
    } else {
        assert_eq!(played, play(&reread(&graph), input));
    }
});

fn first_word(text: &str) -> (&str, &str) {
    text.split_once(' ').unwrap_or((text, ""))
}

fn declare(builder: GraphBuilder, line: &str) -> GraphBuilder {
    let (word, operands) = first_word(line);
    let (tool, text) = first_word(operands);
    match word {
        "tool" => builder.tool(tool, text.split_whitespace()),
        "tool_any" => operands.split(' ').fold(builder, GraphBuilder::tool_any),
        "tool_anytime" => builder.tool_anytime(tool),
        "entry" => builder.entry(operands.split_whitespace()),
        "entry_any" => builder.entry_any(),
        "ensure" => builder.ensure(text, tool),
        "must_call" => builder.must_call(operands),
        "requires" => builder.requires(tool, text),
        "not_after" => builder.not_after(tool, text),
        "max_calls" => builder.max_calls(tool, text),
        "max_attempts" => builder.max_attempts(tool, text),
        "max_sum" => builder.max_sum(tool, text),
        "check" => builder.check(tool, text, |input| match input["id"].as_str() {
            Some(why) => Err(why.to_owned()),
            None => Ok(()),
        }),
        "approval" => builder.approval(tool),
        "read_only" => builder.read_only(tool),
        _ => builder,
    }
}

/// All that a run shows of itself during the input's calls.
fn play(graph: &Graph, input: &str) -> Vec<String> {
    let (mut run, mut second) = (graph.run().with_options(at_second(0)), 0_u32);
    let mut shown = Vec::new();
    for (word, operands) in input.lines().map(first_word) {
        let (tool, arguments) = first_word(operands);
        let result = match word {
            "call" => Some(Ok(arguments.to_owned())),
            "fail" => Some(Err("no".to_owned())),
            "drop" => None,
            "wait" => {
                second = second.saturating_add(operands.parse().unwrap_or(1));
                run = run.with_options(at_second(second));
                continue;
            }
            _ => continue,
        };
        let outcome = make(&mut run, Call::new("id", tool, arguments), result);
        outcome.iter().for_each(assert_tidy);
        shown.push(format!("{outcome:?} {:?}", Vec::from_iter(run.legal_names())));
    }
    shown.push(format!("{:?}", run.check_finish()));
    shown.push(serde_json::to_string(&run.snapshot()).unwrap());
    shown
}

/// Approves the call if it pauses. Without a result it is interrupted.
fn make(
    run: &mut Run<Graph>,
    call: Call<'_>,
    result: Option<Result<String, String>>,
) -> Option<Outcome> {
    let permit = match block_on(run.admit(call)) {
        Ok(permit) => permit,
        Err(outcome) => {
            let Some(pause) = run.pause().map(|pause| pause.id()) else { return Some(outcome) };
            block_on(run.approve(pause)).unwrap();
            run.permit().expect("nothing has changed since it was judged")
        }
    };
    Some(run.settle(permit, result?).unwrap())
}
