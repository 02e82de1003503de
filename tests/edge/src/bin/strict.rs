//! Reads a turn with an illegal call and two legal ones. Exits with the number that were refused.

use std::process::ExitCode;

use toolroute::serde_json::json;
use toolroute::wire::{Format, Wire};
use toolroute_edge::{Agent, Log, finish};

fn main() -> ExitCode {
    let (log, wire) = (Log::default(), Wire::new(Format::Anthropic));
    let mut run = Agent::run_with(log.clone()).with_options(log.hooks());
    let mut request = json!({});
    assert_eq!(wire.offer(&run, &mut request).unwrap()["tools"][0]["name"], "review");

    let calls = ["commit", "review", "commit"]
        .map(|name| json!({ "type": "tool_use", "name": name, "input": { "diff": "+1" } }));
    let response = json!({ "content": calls, "stop_reason": "tool_use" });
    let turn = wire.read(response.to_string()).unwrap();
    let outcomes = finish(run.dispatch_all(turn.calls()));
    wire.answer(&turn, &outcomes, &mut request).unwrap();

    let expected = ["refused", "gate", "checkpoint", "review", "gate", "checkpoint", "commit"];
    assert_eq!(log.take(), expected);
    assert_eq!(request["messages"][1]["content"][0]["is_error"], true);
    assert_eq!(request["messages"][1]["content"][2]["content"], "+1");
    (outcomes.iter().filter(|outcome| outcome.violation().is_some()).count() as u8).into()
}
