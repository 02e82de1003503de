//! What servers that imitate Chat Completions do differently.

use serde_json::{Value, json};
use toolroute::wire::{Ending, Format::OpenAiChat, Turn, Wire};

use crate::support::*;

fn whole(calls: Value, reason: &str, native: &str) -> Turn {
    let choice = json!({ "message": { "tool_calls": calls }, "finish_reason": reason, "native_finish_reason": native });
    read(OpenAiChat, json!({ "choices": [choice] }).to_string())
}

fn commit(arguments: Value) -> Value {
    json!({ "id": "a", "function": { "name": "commit", "arguments": arguments } })
}

/// A stream of pieces of calls, each `[index, id, name, arguments]`.
pub fn streamed(pieces: Value, reason: &str) -> Turn {
    let chunks = pieces.as_array().unwrap().iter().map(|piece| {
        let call = json!({ "index": piece[0], "id": piece[1], "function": { "name": piece[2], "arguments": piece[3] } });
        json!({ "choices": [{ "delta": { "tool_calls": [call] }, "finish_reason": "" }] }).to_string()
    });
    let end = [json!({ "choices": [{ "finish_reason": reason }] }).to_string(), "[DONE]".into()];
    read_sse(Wire::new(OpenAiChat), chunks.chain(end).map(|data| format!("data: {data}\n\n")))
        .unwrap()
}

fn sent_back(turn: &Turn) -> &Value {
    &turn.messages()[0]["tool_calls"][0]["function"]["arguments"]
}

#[test]
fn arguments_in_any_wrapping_are_read_and_sent_back_as_plain_text() {
    let object = r#"{"message":"x"}"#;
    let absent = json!({ "id": "a", "function": { "name": "commit" } });
    let forms = [
        (commit(json!("null")), "{}"),
        (commit(json!("")), "{}"),
        (commit(Value::Null), "{}"),
        (absent, "{}"),
        (commit(json!({ "message": "x" })), object),
        (commit(json!(json!(object).to_string())), object),
    ];
    for (call, plain) in forms {
        let turn = whole(json!([call]), "tool_calls", "");
        assert_eq!(
            (calls(&turn), sent_back(&turn)),
            (vec![format!("commit {plain}")], &json!(plain))
        );
    }
}

#[test]
fn only_the_top_level_is_unwrapped_and_only_once() {
    let thrice = json!(json!("{}").to_string()).to_string();
    for arguments in [&thrice, r#"{"message":"{\"a\":1}"}"#] {
        assert_eq!(
            whole(json!([commit(json!(arguments))]), "stop", "").calls()[0].arguments(),
            arguments
        );
    }
}

#[test]
fn either_finish_reason_can_say_that_a_call_was_cut_off() {
    for (reason, native) in
        [("length", ""), ("length", "stop"), ("tool_calls", "length"), ("tool_calls", "MAX_TOKENS")]
    {
        for arguments in ["", "{}", r#"{"message":"ha"#] {
            let turn = whole(json!([commit(json!(arguments))]), reason, native);
            assert_eq!(
                (calls(&turn), sent_back(&turn)),
                (vec![format!("!commit {arguments}")], &json!("{}"))
            );
        }
    }
}

#[test]
fn each_call_of_a_truncated_turn_is_judged_alone() {
    let pieces = json!([
        [0, "a", "whole", "{}"],
        [1, "b", "empty", ""],
        [2, "c", "latest", "{"],
        [3, "d", "last", "{}"],
        [2, "", "", "}"]
    ]);
    assert_eq!(
        calls(&streamed(pieces, "length")),
        ["whole {}", "!empty ", "!latest {}", "!last {}"]
    );
}

#[test]
fn calls_are_told_apart_however_their_deltas_are_numbered() {
    let (start, end) = (r#"{"a":"#, "1}");
    let streams = [
        (
            "no index",
            json!([[null, "a", "one", start], [null, null, null, end], [null, "b", "two", "{}"]]),
        ),
        (
            "every index 0",
            json!([[0, "a", "one", start], [0, null, null, end], [0, "b", "two", "{}"]]),
        ),
        (
            "index 0 and interleaved",
            json!([[0, "a", "one", start], [0, "b", "two", "{}"], [0, "a", null, end]]),
        ),
        (
            "index not from 0",
            json!([[7, "a", "one", start], [3, "b", "two", "{}"], [7, null, null, end]]),
        ),
        (
            "huge index",
            json!([
                [u64::MAX, "a", "one", start],
                [-1, "b", "two", "{}"],
                [u64::MAX, null, null, end]
            ]),
        ),
        (
            "blank id and name later",
            json!([[0, "a", "one", start], [0, "", "", end], [1, "b", "two", "{}"]]),
        ),
        (
            "id and name repeated",
            json!([[0, "a", "one", start], [0, "a", "one", end], [1, "b", "two", "{}"]]),
        ),
        (
            "one id for all",
            json!([[0, "a", "one", start], [1, "a", "two", "{}"], [0, "a", null, end]]),
        ),
        (
            "no id and no index",
            json!([[null, "", "one", start], [null, "", "", end], [null, "", "two", "{}"]]),
        ),
        (
            "name in pieces",
            json!([
                [0, "a", "o", ""],
                [0, null, "ne", start],
                [0, null, null, end],
                [1, "b", "two", "{}"]
            ]),
        ),
    ];
    for (quirk, pieces) in streams {
        assert_eq!(calls(&streamed(pieces, "tool_calls")), [r#"one {"a":1}"#, "two {}"], "{quirk}");
    }
}

#[test]
fn a_missing_or_repeated_id_is_replaced_on_both_sides() {
    let turn = streamed(
        json!([
            [0, "", "search", "{}"],
            [1, "", "search", "{}"],
            [2, "a", "search", "{}"],
            [3, "a", "commit", "{}"]
        ]),
        "stop",
    );
    let mut request = request(OpenAiChat);
    play(Wire::new(OpenAiChat), &mut Agent::run(), &turn, &mut request);
    let [_, assistant, results @ ..] = history(&request) else { panic!() };
    let ids: Vec<&str> =
        results.iter().map(|result| result["tool_call_id"].as_str().unwrap()).collect();
    for (at, id) in ids.iter().enumerate() {
        assert_eq!(assistant["tool_calls"][at]["id"], *id);
        assert!(!ids[..at].contains(id));
        assert!(
            if at == 2 {
                *id == "a"
            } else {
                id.len() == 9 && id.chars().all(char::is_alphanumeric)
            },
            "{id}"
        );
    }
    assert_eq!(ids.len(), 4);
}

#[test]
fn without_a_known_reason_only_arguments_that_are_whole_run() {
    for reason in ["", "something_new"] {
        assert_eq!(
            calls(&streamed(json!([[0, "a", "one", "{}"], [1, "b", "two", ""]]), reason)),
            ["one {}", "!two "]
        );
    }
}

#[test]
fn blank_fields_are_not_sent_back() {
    let message = json!({
        "role": "", "content": "Hi", "refusal": "", "annotations": [], "tool_calls": null, "reasoning_content": "",
        "audio": { "id": "", "expires_at": 0 }, "function_call": { "name": "", "arguments": "" },
    });
    let turn = read(
        OpenAiChat,
        json!({ "choices": [{ "message": message, "finish_reason": "" }] }).to_string(),
    );
    assert_eq!(turn.ending(), Ending::Complete);
    assert_eq!(
        turn.messages(),
        [json!({ "role": "assistant", "content": "Hi", "reasoning_content": "" })]
    );
}

#[test]
fn a_custom_call_is_sent_back_and_never_dispatched() {
    let custom = json!({ "id": "a", "type": "custom", "custom": { "name": "commit", "input": "free text" } });
    let turn = whole(json!([custom]), "tool_calls", "");
    assert_eq!((turn.calls().len(), &turn.messages()[0]["tool_calls"]), (0, &json!([custom])));
}

#[test]
fn a_name_that_the_provider_would_reject_is_mended_only_in_the_history() {
    let turn = streamed(json!([[0, "a", "repo.commit", "{}"], [1, "b", "", "{}"]]), "stop");
    assert_eq!(calls(&turn), ["repo.commit {}", " {}"]);
    let name = |at: usize| &turn.messages()[0]["tool_calls"][at]["function"]["name"];
    assert_eq!([name(0), name(1)], ["repo_commit", "unnamed"]);
}

#[test]
fn thinking_parts_and_other_choices_are_not_text_for_the_user() {
    let thinking = json!({ "type": "thinking", "thinking": [{ "type": "text", "text": "hm" }] });
    let deltas = [(0, json!([thinking])), (1, json!("other")), (0, json!("H")), (0, json!("i"))];
    let events = deltas.map(|(index, content)| json!({ "choices": [{ "index": index, "delta": { "content": content } }] }));
    let turn = read_events(OpenAiChat, &events).unwrap();
    assert_eq!(
        (turn.text(), &turn.messages()[0]["content"]),
        ("Hi", &json!([thinking, { "type": "text", "text": "Hi" }]))
    );
}

#[test]
fn a_reason_given_before_a_call_began_does_not_finish_it() {
    let mut events = events(OpenAiChat);
    let begun = json!({ "index": 2, "id": "c", "function": { "name": "commit", "arguments": "" } });
    events.push(json!({ "choices": [{ "delta": { "tool_calls": [begun] } }] }));
    let turn = read_events(OpenAiChat, &events).unwrap();
    assert_eq!((turn.ending(), &*calls(&turn)[2]), (Ending::Dropped, "!commit "));
}
