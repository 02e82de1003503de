//! Calls and arguments that a server says twice, or in the wrong place.

use serde_json::{Value, json};
use toolroute::wire::{Ending, ErrorKind, Format, Wire};

use crate::{chat_quirks::streamed, support::*};

const ARGUMENTS: &str = r#"{"query":"x"}"#;
const ONCE: [&str; 1] = [r#"search {"query":"x"}"#];

/// A response whose calls all have one id.
fn under_one_id(format: Format, calls: &[(&str, &str)]) -> String {
    let body = response(format, calls).replace("call_1", "call_0");
    match format {
        Format::Gemini => body.replace(r#"{"name""#, r#"{"id":"a","name""#),
        Format::Ollama => body.replace(r#"{"function""#, r#"{"id":"a","function""#),
        _ => body,
    }
}

#[test]
fn a_call_repeated_with_its_id_runs_once_and_is_sent_back_once() {
    let copies = [r#"{"query":"é","limit":2}"#, r#"{ "limit": 2, "query": "\u00e9" }"#];
    for format in ALL {
        let turn = read(format, under_one_id(format, &copies.map(|it| ("search", it))));
        let single = read(format, under_one_id(format, &[("search", copies[0])]));
        assert_eq!((turn.calls().len(), &turn), (1, &single), "{format}");
    }
    let twice = json!([[0, "a", "search", ARGUMENTS], [1, "a", "search", ARGUMENTS]]);
    assert_eq!(calls(&streamed(twice, "tool_calls")), ONCE);
    let cut = json!([[0, "a", "search", ARGUMENTS], [1, "a", "search", r#"{"que"#]]);
    assert_eq!(calls(&streamed(cut, "length")), ONCE);
}

#[test]
fn equal_calls_with_their_own_ids_and_unequal_ones_with_one_id_all_run() {
    let close = [r#"{"n":9400111899223197428490}"#, r#"{"n":9400111899223197428491}"#];
    for format in ALL {
        assert_eq!(read(format, response(format, &[SEARCH; 2])).calls().len(), 2, "{format}");
        let turn = read(format, under_one_id(format, &close.map(|it| ("search", it))));
        assert_eq!(turn.calls().len(), 2, "{format}");
    }
}

#[test]
fn a_chat_call_keeps_its_arguments_however_its_pieces_are_labelled() {
    let (start, end) = (r#"{"query":"#, r#""x"}"#);
    let streams = [
        ("new ids", json!([[0, "a", "search", ""], [0, "b", null, start], [0, "c", null, end]])),
        ("one new id", json!([[0, "a", "search", ""], [0, "b", "", ARGUMENTS]])),
        ("new id first", json!([[0, "a", "search", ""], [0, "b", "", ""], [0, "", "", ARGUMENTS]])),
        ("no index", json!([[null, "a", "search", "{}"], [null, "b", null, ARGUMENTS]])),
        ("new ids and the name", json!([[0, "a", "search", start], [0, "b", "search", end]])),
        (
            "new indexes",
            json!([[0, "a", "search", ""], [1, null, null, start], [2, null, null, end]]),
        ),
        ("new both", json!([[0, "a", "search", ""], [1, "b", null, start], [2, "c", null, end]])),
        ("announced", json!([[0, "a", "search", ""], [1, "a", "search", start], [1, "", "", end]])),
        ("announced as empty", json!([[0, "a", "search", "{}"], [1, "a", "search", ARGUMENTS]])),
    ];
    for (quirk, pieces) in streams {
        assert_eq!(calls(&streamed(pieces, "tool_calls")), ONCE, "{quirk}");
    }
}

#[test]
fn chat_calls_that_share_an_index_stay_apart() {
    let streams = [
        json!([[0, "a", "one", "{}"], [0, "b", null, ""], [0, null, "two", "{}"]]),
        json!([[0, "a", "one", "{}"], [0, "a", "two", "{}"]]),
        json!([[0, "a", "one", ""], [1, "b", "two", "{"], [0, "c", "", "{}"], [1, "d", "", "}"]]),
    ];
    for pieces in streams {
        assert_eq!(
            calls(&streamed(pieces.clone(), "tool_calls")),
            ["one {}", "two {}"],
            "{pieces}"
        );
    }
}

#[test]
fn arguments_that_may_be_another_calls_are_given_to_none() {
    let turn = streamed(json!([[0, "a", "commit", ""], [1, "b", null, ARGUMENTS]]), "tool_calls");
    let (wire, mut request) = (Wire::new(Format::OpenAiChat), request(Format::OpenAiChat));
    assert_eq!(play(wire, &mut agent_after(1), &turn, &mut request), [false, false]);
}

/// The calls of a stream that sends the arguments of one `search` in these pieces.
fn from_pieces(format: Format, pieces: &[&str]) -> Vec<String> {
    let (start, delta, end): (Value, fn(&str) -> Value, Vec<Value>) = match format {
        Format::OpenAiChat => (
            json!({ "choices": [{ "delta": { "tool_calls": [{ "index": 0, "id": "a", "function": { "name": "search" } }] } }] }),
            |it| json!({ "choices": [{ "delta": { "tool_calls": [{ "index": 0, "function": { "arguments": it } }] } }] }),
            vec![json!({ "choices": [{ "finish_reason": "tool_calls" }] })],
        ),
        Format::OpenAiResponses => (
            json!({ "type": "response.output_item.added", "item": call_item("") }),
            |it| json!({ "type": "response.function_call_arguments.delta", "delta": it }),
            vec![
                json!({ "type": "response.output_item.done", "item": call_item("{}") }),
                json!({ "type": "response.completed" }),
            ],
        ),
        Format::Anthropic => (
            json!({ "type": "content_block_start", "content_block": { "type": "tool_use", "id": "a", "name": "search", "input": {} } }),
            |it| json!({ "type": "content_block_delta", "delta": { "type": "input_json_delta", "partial_json": it } }),
            vec![
                json!({ "type": "content_block_stop" }),
                json!({ "type": "message_delta", "delta": { "stop_reason": "tool_use" } }),
            ],
        ),
        _ => (
            json!({ "contentBlockStart": { "start": { "toolUse": { "toolUseId": "a", "name": "search" } } } }),
            |it| json!({ "contentBlockDelta": { "delta": { "toolUse": { "input": it } } } }),
            vec![
                json!({ "contentBlockStop": {} }),
                json!({ "messageStop": { "stopReason": "tool_use" } }),
            ],
        ),
    };
    let events = [start].into_iter().chain(pieces.iter().map(|piece| delta(piece))).chain(end);
    calls(&read_events(format, &events.collect::<Vec<_>>()).unwrap())
}

fn call_item(arguments: &str) -> Value {
    json!({ "type": "function_call", "call_id": "a", "name": "search", "arguments": arguments })
}

const PIECEMEAL: [Format; 4] =
    [Format::OpenAiChat, Format::OpenAiResponses, Format::Anthropic, Format::Bedrock];

#[test]
fn arguments_that_are_said_again_are_read_once() {
    let (start, end) = (r#"{"query":"#, r#""x"}"#);
    let streams: [&[&str]; 7] = [
        &["{}", ARGUMENTS],
        &["{}", start, end],
        &[ARGUMENTS, "{}"],
        &[start, end, ARGUMENTS],
        &[ARGUMENTS, r#"{ "query": "x" }"#, ARGUMENTS],
        &["{", start, r#"{"query":"x"#, ARGUMENTS, ARGUMENTS],
        &["{", r#""que"#, ARGUMENTS],
    ];
    for (format, pieces) in PIECEMEAL.into_iter().flat_map(|it| streams.map(|pieces| (it, pieces)))
    {
        assert_eq!(from_pieces(format, pieces), ONCE, "{format}: {pieces:?}");
    }
    for format in [Format::OpenAiChat, Format::OpenAiResponses] {
        let glued = format!("{{}}{ARGUMENTS}{ARGUMENTS}");
        assert_eq!(calls(&read(format, response(format, &[("search", &glued)]))), ONCE);
    }
}

#[test]
fn any_other_arguments_reach_the_guard_as_they_came() {
    let streams: [&[&str]; 4] = [
        &[ARGUMENTS, r#"{"query":"y"}"#],
        &[ARGUMENTS, r#"{"query":"#],
        &["{}", r#"{"query":"#],
        &[r#"{"query":"#, ARGUMENTS, "}"],
    ];
    for (format, pieces) in PIECEMEAL.into_iter().flat_map(|it| streams.map(|pieces| (it, pieces)))
    {
        assert_eq!(from_pieces(format, pieces), [format!("search {}", pieces.concat())]);
    }
}

#[test]
fn responses_arguments_are_found_in_whichever_event_has_them() {
    for place in 0..4 {
        let at = |event| if event == place { ARGUMENTS } else { "" };
        let events = [
            json!({ "type": "response.output_item.added", "output_index": 0, "item": call_item(at(0)) }),
            json!({ "type": "response.function_call_arguments.done", "output_index": 0, "arguments": at(1) }),
            json!({ "type": "response.output_item.done", "output_index": 0, "item": call_item(at(2)) }),
            json!({ "type": "response.completed", "response": { "output": [call_item(at(3))] } }),
        ];
        assert_eq!(calls(&read_events(Format::OpenAiResponses, &events).unwrap()), ONCE, "{place}");
    }
}

#[test]
fn what_a_model_began_before_a_fallback_is_neither_run_nor_sent_back() {
    let kept = [
        json!({ "type": "text", "text": "Let me " }),
        json!({ "type": "server_tool_use", "id": "s1", "name": "web_search", "input": {} }),
        json!({ "type": "web_search_tool_result", "tool_use_id": "s1", "content": [] }),
        json!({ "type": "fallback", "from": { "model": "a" }, "to": { "model": "b" } }),
        json!({ "type": "text", "text": "answer." }),
    ];
    let declined = [
        json!({ "type": "thinking", "thinking": "Hm.", "signature": "s" }),
        json!({ "type": "server_tool_use", "id": "s2", "name": "web_search", "input": {} }),
        json!({ "type": "tool_use", "id": "t", "name": "commit", "input": {} }),
    ];
    let blocks = [&kept[..3], &declined, &kept[3..]].concat();
    let events = blocks.iter().enumerate().flat_map(|(index, block)| {
        [
            json!({ "type": "content_block_start", "index": index, "content_block": block }),
            json!({ "type": "content_block_stop", "index": index }),
        ]
    });
    let end = json!({ "type": "message_delta", "delta": { "stop_reason": "end_turn" } });
    let format = Format::Anthropic;
    let turn = read_events(format, &events.chain([end]).collect::<Vec<_>>()).unwrap();
    assert_eq!(
        turn,
        read(format, json!({ "content": blocks, "stop_reason": "end_turn" }).to_string())
    );
    assert_eq!(
        (turn.calls(), turn.ending(), turn.text()),
        (&[][..], Ending::Complete, "Let me answer.")
    );
    assert_eq!(turn.messages()[0]["content"], json!(kept));
}

#[test]
fn an_anthropic_stream_that_starts_again_after_a_call_is_an_error() {
    let first = events(Format::Anthropic);
    let mut again = first.clone();
    again[0]["message"]["id"] = "another".into();
    let error = read_events(Format::Anthropic, &[first, again].concat()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Malformed);
}

#[test]
fn a_call_that_the_server_answered_itself_does_not_run_again() {
    let format = Format::OpenAiResponses;
    let output = json!({ "type": "function_call_output", "call_id": "a", "output": "found" });
    let ours = json!({ "type": "function_call", "call_id": "b", "name": "functions.search", "arguments": ARGUMENTS });
    let turn = read(format, json!({ "output": [call_item("{}"), output, ours] }).to_string());
    let mut sent = request(format);
    assert_eq!(play(Wire::new(format), &mut Agent::run(), &turn, &mut sent), [true]);
    assert_eq!(history(&sent)[1..3], [call_item("{}"), output]);
    assert_eq!(
        (&sent["input"][3]["name"], &sent["input"][4]["call_id"]),
        (&json!("search"), &json!("b"))
    );
}

#[test]
fn geminis_built_in_calls_are_neither_run_nor_an_error() {
    let parts = json!([{ "toolCall": { "id": "1" } }, { "toolResponse": { "id": "1" } }]);
    let body = json!({ "candidates": [{ "content": { "parts": parts } }] });
    let turn = read(Format::Gemini, body.to_string());
    assert_eq!((turn.calls().len(), &turn.messages()[0]["parts"]), (0, &parts));
}
