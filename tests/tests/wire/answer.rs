//! Results, in each provider's shape.

use serde_json::{Value, json};
use toolroute::{
    router, tool,
    wire::{ErrorKind, Format, Turn, Wire},
};

use crate::support::*;

const CALLS: [(&str, &str); 3] =
    [("search", r#"{"query":"broken"}"#), ("search", r#"{"query":"x"}"#), ("commit", "{}")];

/// What follows the assistant's turn after a failure, a list and an empty text.
fn results(wire: Wire, format: Format) -> (Value, String) {
    let (turn, mut request) = (read(format, response(format, &CALLS)), request(format));
    let outcomes = dispatch(&mut Agent::run(), turn.calls());
    wire.answer(&turn, &outcomes, &mut request).unwrap();
    let (assistant, results) = history(&request)[1..].split_at(turn.messages().len());
    assert_eq!(assistant, turn.messages());
    assert!(outcomes[0].content().contains("the index is down"));
    (results.into(), outcomes[0].content().to_owned())
}

#[test]
fn each_call_gets_one_result_with_the_error_flag_where_there_is_one() {
    for format in FORMATS {
        let (results, failure) = results(Wire::new(format), format);
        assert!(failure.starts_with("Error"));
        let expected = match format {
            Format::OpenAiChat => json!([
                { "role": "tool", "tool_call_id": "call_0", "content": failure },
                { "role": "tool", "tool_call_id": "call_1", "content": r#"["x"]"# },
                { "role": "tool", "tool_call_id": "call_2", "content": "" },
            ]),
            Format::OpenAiResponses => json!([
                { "type": "function_call_output", "call_id": "call_0", "output": failure },
                { "type": "function_call_output", "call_id": "call_1", "output": r#"["x"]"# },
                { "type": "function_call_output", "call_id": "call_2", "output": "" },
            ]),
            Format::Anthropic => json!([{ "role": "user", "content": [
                { "type": "tool_result", "tool_use_id": "call_0", "content": failure, "is_error": true },
                { "type": "tool_result", "tool_use_id": "call_1", "content": r#"["x"]"#, "is_error": false },
                { "type": "tool_result", "tool_use_id": "call_2", "content": "(no output)", "is_error": false },
            ] }]),
            Format::Gemini => json!([{ "role": "user", "parts": [
                { "functionResponse": { "name": "search", "response": { "error": failure } } },
                { "functionResponse": { "name": "search", "response": { "output": ["x"] } } },
                { "functionResponse": { "name": "commit", "response": { "output": "" } } },
            ] }]),
            _ => json!([{ "role": "user", "content": [
                { "toolResult": { "toolUseId": "call_0", "content": [{ "text": failure }], "status": "error" } },
                { "toolResult": { "toolUseId": "call_1", "content": [{ "text": r#"["x"]"# }], "status": "success" } },
                { "toolResult": { "toolUseId": "call_2", "content": [{ "text": "(no output)" }], "status": "success" } },
            ] }]),
        };
        assert_eq!(results, expected);
    }
}

#[test]
fn bedrock_results_can_leave_their_status_out() {
    let (results, failure) =
        results(Wire::new(Format::Bedrock).result_status(false), Format::Bedrock);
    assert_eq!(
        results[0]["content"][0],
        json!({ "toolResult": { "toolUseId": "call_0", "content": [{ "text": failure }] } })
    );
}

#[test]
fn gemini_gets_back_the_id_that_it_gave() {
    let format = Format::Gemini;
    let turn =
        read(format, response(format, &CALLS[1..2]).replace(r#""name""#, r#""id":"g1","name""#));
    let mut request = request(format);
    play(Wire::new(format), &mut Agent::run(), &turn, &mut request);
    assert_eq!(request["contents"][1]["parts"][0]["functionCall"]["id"], "g1");
    assert_eq!(request["contents"][2]["parts"][0]["functionResponse"]["id"], "g1");
}

#[test]
fn a_conversation_that_the_server_stores_gets_only_the_results() {
    let format = Format::OpenAiResponses;
    let mut request = json!({ "conversation": "conv_1", "input": "Hello" });
    play(
        Wire::new(format),
        &mut Agent::run(),
        &read(format, response(format, &CALLS)),
        &mut request,
    );
    assert_eq!(request["input"], results(Wire::new(format), format).0);
}

#[test]
fn outcomes_that_are_not_the_turns_are_refused_and_change_nothing() {
    for format in FORMATS {
        let (turn, mut sent) = (read(format, response(format, &CALLS)), request(format));
        let mut outcomes = dispatch(&mut Agent::run(), turn.calls());
        let other =
            Wire::new(if format == Format::Gemini { Format::Bedrock } else { Format::Gemini });
        let wrong_format = other.answer(&turn, &outcomes, &mut sent);
        let too_few = Wire::new(format).answer(&turn, &outcomes[..2], &mut sent);
        outcomes.reverse();
        let reversed = Wire::new(format).answer(&turn, &outcomes, &mut sent);
        for result in [wrong_format, too_few, reversed] {
            assert_eq!(result.unwrap_err().kind(), ErrorKind::Request);
        }
        assert_eq!(sent, request(format));
    }
}

#[tool(next = [], approval)]
fn deploy() -> &'static str {
    "deployed"
}

router! {
    Careful { tools = [Deploy], entry = [Deploy] }
}

#[test]
fn a_paused_turn_is_stored_and_answered_after_its_approval() {
    let format = Format::OpenAiChat;
    let (wire, mut run, mut request) = (Wire::new(format), Careful::run(), request(format));
    let turn = read(format, ended_early(format, &response(format, &[("deploy", "{}"); 2]), false));
    let error = wire.answer(&turn, &dispatch(&mut run, turn.calls()), &mut request).unwrap_err();
    assert!(error.to_string().starts_with("`deploy` has no result yet"), "{error}");

    let stored: Turn = serde_json::from_str(&serde_json::to_string(&turn).unwrap()).unwrap();
    assert_eq!(stored, turn);
    let pause = run.pause().unwrap().id();
    let outcomes = pollster::block_on(run.approve(pause)).unwrap();
    wire.answer(&stored, &outcomes, &mut request).unwrap();
    assert_eq!(request["messages"][2]["content"], "deployed");
}
