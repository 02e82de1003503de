//! Logs that other programs wrote: each call in them is read, or the log is an error.

use serde_json::{Value, json};
use toolroute::{
    Call,
    audit::Record,
    wire::{Error, Format, Wire},
};

use crate::support::*;

fn records(log: &Value) -> Result<Vec<Record<'static>>, Error> {
    let log = log.to_string();
    Wire::new(Format::of_history(&log)?).records(&log, |text| text.starts_with("Error"))
}

fn call(id: &'static str) -> Call<'static> {
    Call::new(id, "search", r#"{"query":"x"}"#)
}

#[test]
fn each_format_is_recognised_in_a_request_and_in_a_bare_list() {
    for format in ALL {
        let mut request = request(format);
        assert_eq!(records(&request).unwrap(), [], "{format}");
        let turn = read(format, fixture(format, "json"));
        play(Wire::new(format), &mut Agent::run(), &turn, &mut request);
        let expected = Wire::new(format).records(request.to_string(), |_| false).unwrap();
        assert_eq!(expected.len(), 2);
        assert_eq!(records(&request).unwrap(), expected, "{format}");
        assert_eq!(records(&history(&request).into()).unwrap(), expected, "{format}");
    }
    assert!(records(&json!({ "turns": [] })).unwrap_err().to_string().contains("`contents`"));
}

#[test]
fn the_ai_sdks_model_messages_are_read() {
    let asks = |id: &str, key: &str| json!({ "type": "tool-call", "toolCallId": id, "toolName": "search", key: { "query": "x" } });
    let gets = |id: &str, key: &str, value: Value| json!({ "type": "tool-result", "toolCallId": id, "toolName": "search", key: value });
    let log = json!([
        { "role": "assistant", "content": [asks("1", "input"), asks("2", "input"), asks("3", "input"), asks("4", "args")] },
        { "role": "tool", "content": [{ "type": "tool-approval-response", "approvalId": "a", "approved": false }] },
        { "role": "tool", "content": [
            gets("1", "output", json!({ "type": "json", "value": ["x"] })),
            gets("2", "output", json!({ "type": "error-text", "value": "down" })),
            gets("3", "output", json!({ "type": "execution-denied" })),
            gets("4", "result", json!("old")),
        ] },
        { "role": "assistant", "content": [{ "type": "text", "text": "Done" }] },
    ]);
    let expected = [
        Record::succeeded(call("1"), r#"["x"]"#),
        Record::failed(call("2")),
        Record::refused(call("3")),
        Record::succeeded(call("4"), "old"),
        Record::final_answer(),
    ];
    assert_eq!(records(&log).unwrap(), expected);
    for format in [Format::OpenAiResponses, Format::Anthropic, Format::Gemini, Format::Bedrock] {
        assert!(Wire::new(format).records(log.to_string(), |_| false).is_err(), "{format}");
    }
}

#[test]
fn the_ai_sdks_ui_messages_are_read() {
    let input = json!({ "query": "x" });
    let old = json!({ "toolCallId": "3", "toolName": "search", "args": input, "state": "result", "result": 3 });
    let log = json!([
        { "role": "assistant", "toolInvocations": [old], "parts": [{ "type": "tool-invocation", "toolInvocation": old }] },
        { "role": "assistant", "toolInvocations": [old], "content": "" },
        { "role": "assistant", "parts": [
            { "type": "tool-search", "toolCallId": "1", "input": input, "state": "output-available", "output": "a" },
            { "type": "dynamic-tool", "toolName": "search", "toolCallId": "2", "input": input, "state": "output-error" },
            { "type": "text", "text": "Done" },
        ] },
    ]);
    let expected = [
        Record::succeeded(call("3"), "3"),
        Record::succeeded(call("3"), "3"),
        Record::succeeded(call("1"), "a"),
        Record::failed(call("2")),
        Record::final_answer(),
    ];
    assert_eq!(records(&log).unwrap(), expected);
}

#[test]
fn calls_that_the_provider_made_to_an_mcp_server_are_read() {
    let item = |id: &str, key: &str| json!({ "type": "mcp_call", "id": id, "server_label": "s", "name": "search", "arguments": r#"{"query":"x"}"#, key: "a" });
    let responses = json!([item("1", "output"), item("2", "error"), { "role": "assistant", "content": "Done" }]);
    let asks = |id: &str| json!({ "type": "mcp_tool_use", "id": id, "server_name": "s", "name": "search", "input": { "query": "x" } });
    let gets = |id: &str, failed: bool| json!({ "type": "mcp_tool_result", "tool_use_id": id, "is_error": failed, "content": "a" });
    let blocks = json!([asks("1"), gets("1", false), asks("2"), gets("2", true), { "type": "text", "text": "Done" }]);
    for log in [responses, json!([{ "role": "assistant", "content": blocks }])] {
        assert_eq!(
            records(&log).unwrap(),
            [Record::succeeded(call("1"), "a"), Record::failed(call("2")), Record::final_answer()]
        );
    }
}

#[test]
fn a_result_without_its_call_is_an_error_and_one_logged_twice_is_not() {
    for format in ALL {
        let (turn, mut request) =
            (read(format, response(format, &[("search", r#"{"query":"x"}"#)])), request(format));
        play(Wire::new(format), &mut Agent::run(), &turn, &mut request);
        let [user, asks, gets] = history(&request) else { panic!() };
        let error = records(&json!([user, gets])).unwrap_err().to_string();
        assert!(error.starts_with("message 2: the result for `"), "{error}");
        assert_eq!(records(&json!([user, asks, gets, gets])), records(&request));
        let other: Value = serde_json::from_str(&gets.to_string().replace('x', "y")).unwrap();
        assert!(records(&json!([user, asks, gets, other])).is_err(), "{format}");
    }
}

#[test]
fn a_call_that_is_still_running_is_unanswered_until_its_result_comes() {
    let asks = json!({ "role": "assistant", "content": [{ "type": "tool_use", "id": "1", "name": "search", "input": { "query": "x" } }] });
    let gets = |status: &str| json!({ "role": "user", "content": [{ "type": "tool_result", "tool_use_id": "1", "status": status, "content": status }] });
    let waits = json!({ "role": "assistant", "content": "Waiting" });
    assert_eq!(records(&json!([asks, gets("running")])).unwrap(), [Record::unanswered(call("1"))]);
    for (status, record) in [
        ("completed", Record::succeeded(call("1"), "completed")),
        ("failed", Record::failed(call("1"))),
    ] {
        let log = json!([asks, gets("running"), waits, gets(status)]);
        assert_eq!(records(&log).unwrap(), [record]);
    }
}

#[test]
fn a_call_in_an_unknown_spelling_is_an_error_in_every_format() {
    let block = json!({ "type": "tool_use", "id": "1", "name": "search", "input": {} });
    let messages = [
        json!({ "role": "assistant", "toolCalls": [{ "name": "search" }] }),
        json!({ "role": "assistant", "content": [{ "type": "toolCall", "name": "search" }] }),
        json!({ "role": "assistant", "content": [{ "tool_use": { "name": "search" } }] }),
        json!({ "role": "assistant", "parts": [{ "type": "tool_call", "name": "search" }] }),
        json!({ "kind": "response", "parts": [{ "part_kind": "tool-call", "tool_name": "search" }] }),
        json!({ "type": "assistant", "message": { "role": "assistant", "content": [block] } }),
        json!({ "role": "toolResult", "content": "a" }),
        block,
    ];
    for (message, format) in messages.iter().flat_map(|it| FORMATS.map(|format| (it, format))) {
        let error = Wire::new(format).records(json!([message]).to_string(), |_| false).unwrap_err();
        assert!(error.to_string().contains("in no format that can be read"), "{message}: {error}");
    }
}

#[test]
fn a_log_in_two_formats_is_an_error() {
    let turn = |format| read(format, response(format, &[("commit", "{}")])).messages()[0].clone();
    assert_eq!(
        records(&json!([turn(Format::OpenAiChat), turn(Format::Anthropic)]))
            .unwrap_err()
            .to_string(),
        "message 2: it is in the anthropic format, and earlier calls are in openai-chat"
    );
}

#[test]
fn a_custom_call_and_a_result_that_looks_like_a_call_are_no_errors() {
    let returned = json!({ "input": { "a": 1 }, "tool_calls": [1] });
    let log = json!([
        { "role": "assistant", "tool_calls": [
            { "id": "0", "type": "custom", "custom": { "name": "sql", "input": "select" } },
            { "id": "1", "function": { "name": "search", "arguments": { "query": "x" } } },
        ] },
        { "role": "tool", "tool_call_id": "0", "content": "rows" },
        { "role": "tool", "tool_call_id": "1", "content": returned },
    ]);
    assert_eq!(records(&log).unwrap(), [Record::succeeded(call("1"), returned.to_string())]);
}
