//! Responses, streams and histories.

use serde_json::{Value, json};
use toolroute::wire::{Error, ErrorKind, Format, Turn, Wire};

use crate::support::*;

fn events<T: AsRef<[u8]>>(
    format: Format,
    events: impl IntoIterator<Item = T>,
) -> Result<Turn, Error> {
    let mut stream = Wire::new(format).stream();
    for event in events {
        stream.event(event)?;
    }
    stream.finish()
}

fn chat(calls: impl IntoIterator<Item = Value>) -> Result<Turn, Error> {
    let message = json!({ "tool_calls": Vec::from_iter(calls) });
    Wire::new(Format::OpenAiChat).read(json!({ "choices": [{ "message": message }] }).to_string())
}

fn chat_call(id: &str, arguments: &str) -> Value {
    json!({ "id": id, "function": { "name": "f", "arguments": arguments } })
}

fn chat_delta(delta: &str) -> String {
    format!(r#"{{"choices":[{{"delta":{delta}}}]}}"#)
}

fn anthropic(kind: &str, input: &str) -> Result<Turn, Error> {
    let block = format!(r#"{{"type":"{kind}","id":"1","name":"f","input":{{"a":{input}}}}}"#);
    Wire::new(Format::Anthropic).read(format!(r#"{{"content":[{block}]}}"#))
}

fn vertex(paths: impl IntoIterator<Item = String>) -> Result<Turn, Error> {
    let pieces = paths.into_iter().map(|path| json!({ "jsonPath": path, "numberValue": 1 }));
    let call = json!({ "functionCall": { "name": "f", "partialArgs": Vec::from_iter(pieces) } });
    events(
        Format::Gemini,
        [json!({ "candidates": [{ "content": { "parts": [call] } }] }).to_string()],
    )
}

#[track_caller]
fn assert_limit(result: Result<Turn, Error>, limit: &str) {
    let error = result.map(drop).unwrap_err();
    assert_says(&error, limit);
    assert_eq!(error.kind(), ErrorKind::Limit);
}

#[test]
fn a_response_or_an_endless_line_is_refused_past_64_mib() {
    capped(256, || {
        let wire = Wire::new(Format::OpenAiChat);
        assert_limit(wire.read(tiny_objects(64 * MIB + 7)), "67108864 bytes");
        let (mut stream, piece) = (wire.stream(), "a".repeat(MIB));
        stream.sse("data: ").unwrap();
        assert_eq!((0..1000).position(|_| stream.sse(&piece).is_err()), Some(63));
        assert_limit(stream.finish(), "67108864 bytes");
    });
}

#[test]
fn a_response_may_have_10_000_calls_and_no_more() {
    capped(192, || {
        let calls = |count| chat(std::iter::repeat_n(chat_call("", "{}"), count));
        assert_eq!(calls(10_000).unwrap().calls().len(), 10_000);
        assert_limit(calls(10_001), "10000 calls");
    });
}

#[test]
fn argument_paths_are_refused_past_their_limits() {
    capped(192, || {
        assert_limit(vertex([format!("${}", ".a".repeat(101))]), "100 steps");
        assert_limit(vertex(["$.a[4000000000]".to_owned()]), "one new list item");
        assert_limit(
            vertex((0..1001).map(|at| format!("$.{at}{}", ".a".repeat(99)))),
            "100000 steps",
        );
    });
}

#[test]
fn tiny_objects_are_refused_before_they_are_built() {
    capped(192, || {
        let list = tiny_objects(8 * MIB);
        assert_limit(anthropic("tool_use", &list), "parsed JSON");
        assert_limit(chat([chat_call("1", &format!(r#"{{"a":{list}}}"#))]), "parsed JSON");

        let start =
            json!({ "type": "content_block_start", "content_block": { "type": "mcp_tool_use" } });
        let delta = json!({ "type": "input_json_delta", "partial_json": list });
        let delta = json!({ "type": "content_block_delta", "delta": delta });
        let stop = json!({ "type": "content_block_stop" });
        let end = json!({ "type": "message_delta", "delta": { "stop_reason": "end_turn" } });
        let stream = [start, delta, stop, end].map(|event| event.to_string());
        assert_limit(events(Format::Anthropic, stream), "parsed JSON");

        let mut stream = Wire::new(Format::Anthropic).stream();
        let error = stream.sse(format!("event: error\ndata: {list}\n\n")).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Provider);
    });
}

#[test]
fn the_costliest_response_within_the_limits_fits_in_640_mib() {
    capped(640, || {
        assert_eq!(anthropic("tool_use", &tiny_objects(7 * 190_000)).unwrap().calls().len(), 1);
    });
}

#[test]
fn a_stream_is_limited_by_what_it_keeps_and_not_by_what_it_drops() {
    capped(256, || {
        let list = tiny_objects(7000);
        let kept = chat_delta(&format!(r#"{{"annotations":{list}}}"#));
        assert_limit(events(Format::OpenAiChat, std::iter::repeat_n(kept, 9000)), "parsed JSON");
        let dropped = format!(r#"{{"choices":[{{"delta":{{"content":"a"}},"logprobs":{list}}}]}}"#);
        let turn = events(Format::OpenAiChat, std::iter::repeat_n(dropped, 400)).unwrap();
        assert_eq!(turn.text().len(), 400);
    });
}

#[test]
fn folded_json_does_not_overflow_the_stack() {
    capped(256, || {
        let folded = folded();
        let turn = chat([chat_call("1", &format!(r#"{{"a":{folded}}}"#))]).unwrap();
        assert!(turn.calls()[0].arguments().contains(&folded));
        assert_eq!(turn.messages()[0]["tool_calls"][0]["function"]["arguments"], "{}");
        assert_says(anthropic("mcp_tool_use", &folded).unwrap_err(), "RawValue");
        let history = format!(r#"[{{"role":"user","a":{folded}}}]"#);
        assert_says(Wire::new(Format::Gemini).records(history, |_| false).unwrap_err(), "RawValue");
    });
}

#[test]
fn serde_jsons_reserved_key_does_not_change_what_is_sent_back() {
    let arguments = json!({ "a": { RESERVED: "1" } }).to_string();
    let delta = json!({ "type": "input_json_delta", "partial_json": arguments });
    let stream = [
        json!({ "type": "content_block_start", "content_block": { "type": "tool_use" } }),
        json!({ "type": "content_block_delta", "delta": delta }),
    ];
    let turn = events(Format::Anthropic, stream.map(|event| event.to_string())).unwrap();
    assert_eq!(turn.calls()[0].arguments(), arguments);
    assert_eq!(turn.messages()[0]["content"][0]["input"], json!({}));
    // Sorted, as it would be when stored, this object begins with the key.
    let second = format!(r#"{{"b":0,"{RESERVED}":"1"}}"#);
    assert_says(anthropic("mcp_tool_use", &second).unwrap_err(), "is reserved");
}

#[test]
fn a_turn_with_deep_arguments_can_be_stored_and_opened() {
    for levels in 90..130 {
        let turn = anthropic("tool_use", &nested(levels)).unwrap();
        assert!(turn.calls()[0].arguments().contains(&nested(levels)));
        let stored = serde_json::to_string(&turn).unwrap();
        assert_eq!(serde_json::from_str::<Turn>(&stored).unwrap(), turn);
    }
    assert_says(anthropic("mcp_tool_use", &nested(100)).unwrap_err(), "deeper than 100 levels");
}

#[test]
fn repeated_final_events_do_not_each_look_at_every_item() {
    let items =
        (0..10_000).map(|id| json!({ "type": "reasoning", "id": id.to_string().repeat(50) }));
    let last = |output: Vec<Value>| {
        json!({ "type": "response.completed", "response": { "output": output } }).to_string()
    };
    let stream =
        [last(items.collect())].into_iter().chain(std::iter::repeat_n(last(vec![]), 50_000));
    assert_eq!(events(Format::OpenAiResponses, stream).unwrap().messages().len(), 10_000);
}

#[test]
fn a_large_blank_signature_is_not_read_again_for_each_piece() {
    let detail = |rest: &str| {
        chat_delta(&format!(
            r#"{{"content":"a","reasoning_details":[{{"type":"reasoning.text",{rest}}}]}}"#
        ))
    };
    let blanks: String = (0..500_000).map(|key| format!(r#""{key}":0,"#)).collect();
    let first = detail(&format!(r#""signature":{{{blanks}"":0}}"#));
    let stream = [first].into_iter().chain(std::iter::repeat_n(detail(r#""text":"b""#), 30_000));
    let turn = events(Format::OpenAiChat, stream).unwrap();
    assert_eq!(turn.messages()[0]["reasoning_details"][0]["text"], "b".repeat(30_000));
}

#[test]
fn a_new_id_for_every_piece_is_not_a_new_call_for_every_piece() {
    let piece = |id: usize, name: &str, arguments: &str| {
        let function = json!({ "name": name, "arguments": arguments });
        let call = json!({ "index": 0, "id": id.to_string(), "function": function });
        chat_delta(&json!({ "tool_calls": [call] }).to_string())
    };
    let middle = (2..30_002).map(|id| piece(id, "", "a"));
    let stream =
        [piece(1, "f", r#"{"a":""#)].into_iter().chain(middle).chain([piece(0, "", r#""}"#)]);
    let turn = events(Format::OpenAiChat, stream).unwrap();
    assert_eq!(turn.calls().len(), 1);
    assert_eq!(turn.calls()[0].arguments(), json!({ "a": "a".repeat(30_000) }).to_string());
}

#[test]
fn deep_or_long_arguments_are_compared_without_being_built() {
    capped(192, || {
        let deep = format!(r#"{{"a":{}}}"#, nested(50_000));
        assert_eq!(chat([chat_call("1", &deep), chat_call("1", &deep)]).unwrap().calls().len(), 1);
        let long = format!(r#"{{"a":{}}}"#, tiny_objects(2 * MIB));
        assert_limit(chat([chat_call("1", &long.repeat(2))]), "parsed JSON");
    });
}
