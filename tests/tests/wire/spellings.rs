//! Calls, endings and errors in their less usual forms.

use serde_json::{Value, json};
use toolroute::wire::{Ending, ErrorKind, Format, Wire};

use crate::support::*;

const FOUND: [&str; 1] = [r#"search {"query":"x"}"#];

#[test]
fn a_call_in_another_namespace_is_not_the_routers() {
    for (format, key) in [
        (Format::OpenAiResponses, "namespace"),
        (Format::OpenAiChat, "namespace"),
        (Format::Anthropic, "toolset_name"),
    ] {
        for (group, runs) in [("crm", false), ("functions", true), ("search", true)] {
            let place = format!("{}/{key}", first_call(format));
            let turn = read(format, edited(response(format, &[SEARCH]), &[(&place, group.into())]));
            let mut request = request(format);
            assert_eq!(play(Wire::new(format), &mut Agent::run(), &turn, &mut request), [runs]);
            assert_eq!(turn.calls()[0].name(), if runs { "search" } else { "crm.search" });
            let sent = history(&request)[1].to_string();
            assert!(sent.contains(r#""name":"search""#) && sent.contains(group), "{sent}");
            if format == Format::Anthropic {
                assert_eq!(request["messages"][2]["content"][0][key], group);
            }
        }
    }
}

#[test]
fn a_call_from_a_program_runs_and_its_caller_goes_back() {
    let (format, caller) =
        (Format::OpenAiResponses, json!({ "type": "program", "caller_id": "p" }));
    let edits = [("/output/0/status", json!("in_progress")), ("/output/0/caller", caller.clone())];
    let body = |arguments| edited(response(format, &[("search", arguments)]), &edits);
    let mut request = request(format);
    let turn = read(format, body(SEARCH.1));
    assert_eq!(play(Wire::new(format), &mut Agent::run(), &turn, &mut request), [true]);
    assert_eq!([&request["input"][1]["caller"], &request["input"][2]["caller"]], [&caller; 2]);
    for unfinished in [body(""), ended_early(format, &body(SEARCH.1), false)] {
        assert!(read(format, unfinished).calls()[0].is_cut_off());
    }
}

#[test]
fn a_gemini_response_is_read_as_its_sdks_dump_it() {
    let call =
        json!({ "id": null, "name": "search", "args": { "max_rows": null }, "partial_args": null });
    let part = json!({ "text": null, "function_call": call, "thought_signature": "c2ln" });
    let dump = |reason: Value| {
        let candidate = json!({ "content": { "parts": [part] }, "finish_reason": reason });
        let body = json!({ "candidates": [candidate], "response_id": "r", "usage_metadata": { "prompt_token_count": 7 } });
        read(Format::Gemini, body.to_string())
    };
    let turn = dump("STOP".into());
    assert_eq!(calls(&turn), [r#"search {"max_rows":null}"#]);
    assert_eq!((turn.id(), turn.usage().unwrap().input_tokens()), (Some("r"), 7));
    let sent = json!({ "functionCall": { "name": "search", "args": { "max_rows": null } }, "thoughtSignature": "c2ln" });
    assert_eq!(turn.messages()[0]["parts"], json!([sent]));
    assert_eq!(
        [json!("MAX_TOKENS"), json!(1), json!(2), json!(3)].map(|reason| dump(reason).ending()),
        [Ending::Truncated, Ending::Complete, Ending::Truncated, Ending::Blocked]
    );
}

#[test]
fn chats_older_function_call_is_read_whole_or_streamed_and_only_once() {
    let format = Format::OpenAiChat;
    let function = json!({ "name": "search", "arguments": SEARCH.1 });
    let whole = json!({ "choices": [{ "message": { "function_call": function }, "finish_reason": "function_call" }] });
    let delta = |piece: Value| json!({ "choices": [{ "delta": { "function_call": piece } }] });
    let events = [
        delta(json!({ "name": "search", "arguments": r#"{"query":"# })),
        delta(json!({ "arguments": r#""x"}"# })),
        json!({ "choices": [{ "finish_reason": "function_call" }] }),
    ];
    let both =
        edited(response(format, &[SEARCH]), &[("/choices/0/message/function_call", function)]);
    for turn in
        [read(format, whole.to_string()), read_events(format, &events).unwrap(), read(format, both)]
    {
        assert_eq!(calls(&turn), FOUND);
        let mut request = request(format);
        play(Wire::new(format), &mut Agent::run(), &turn, &mut request);
        let [_, asks, gets] = history(&request) else { panic!() };
        assert_eq!(
            (&asks["tool_calls"][0]["id"], asks.get("function_call")),
            (&gets["tool_call_id"], None)
        );
    }
}

#[test]
fn a_whole_chat_message_in_a_stream_gives_its_calls_unless_the_deltas_did() {
    let format = Format::OpenAiChat;
    let whole: Value = serde_json::from_str(&fixture(format, "json")).unwrap();
    let alone = read_events(format, std::slice::from_ref(&whole)).unwrap();
    assert_eq!(alone, read(format, whole.to_string()));
    let after = read_events(format, &[events(format), vec![whole]].concat()).unwrap();
    assert_eq!((after.calls().len(), after.text()), (2, "Let me look."));
}

#[test]
fn a_call_that_cannot_be_read_is_an_error_and_never_nothing() {
    let block = json!({ "type": "tool_use", "id": "1", "name": "commit", "input": {} });
    let chat = |message: Value| json!({ "choices": [{ "message": message }] });
    let bodies = [
        (Format::OpenAiChat, chat(json!({ "toolCalls": [{ "function": { "name": "commit" } }] }))),
        (Format::OpenAiChat, chat(json!({ "content": [block] }))),
        (Format::OpenAiResponses, json!({ "output": [{ "type": "tool_call", "name": "commit" }] })),
        (Format::Anthropic, json!({ "content": [{ "type": "function_call", "name": "commit" }] })),
        (
            Format::Gemini,
            json!({ "candidates": [{ "content": { "parts": [{ "functionCall": "commit" }] } }] }),
        ),
        (
            Format::Bedrock,
            json!({ "output": { "message": { "content": [{ "tool_use": block }] } } }),
        ),
        (Format::Ollama, json!({ "message": { "toolCalls": [block] }, "done": true })),
    ];
    for (format, body) in bodies {
        let error = Wire::new(format).read(body.to_string()).unwrap_err();
        assert!(error.to_string().contains("holds a call that is"), "{body}: {error}");
    }
}

#[test]
fn arguments_under_another_key_are_an_error_and_not_a_call_without_any() {
    for format in ALL {
        let body = ["\"arguments\"", "\"input\"", "\"args\""]
            .into_iter()
            .fold(response(format, &[("commit", r#"{"message":"m"}"#)]), |body, key| {
                body.replace(key, "\"parameters\"")
            });
        let error = Wire::new(format).read(body).unwrap_err();
        assert!(
            error.to_string().starts_with("a call has its arguments in `parameters`"),
            "{error}"
        );
    }
}

#[test]
fn a_refusal_is_blocked_and_is_the_turns_text() {
    let item = json!({ "type": "message", "content": [{ "type": "refusal", "refusal": "No." }] });
    let delta = json!({ "choices": [{ "delta": { "refusal": "No." }, "finish_reason": "stop" }] });
    let turns = [
        read(Format::OpenAiChat, delta.to_string().replace("delta", "message")),
        read_events(Format::OpenAiChat, &[delta]).unwrap(),
        read(
            Format::OpenAiResponses,
            json!({ "status": "completed", "output": [item] }).to_string(),
        ),
    ];
    for turn in turns {
        assert_eq!(
            (turn.ending(), turn.reason(), turn.text()),
            (Ending::Blocked, Some("refusal"), "No.")
        );
    }
}

#[test]
fn a_background_response_is_pending_and_cannot_be_answered() {
    let format = Format::OpenAiResponses;
    for status in ["queued", "in_progress"] {
        let edits = [("/status", status.into()), ("/id", "resp_1".into())];
        let turn = read(format, edited(response(format, &[SEARCH]), &edits));
        assert_eq!((turn.ending(), turn.id()), (Ending::Pending, Some("resp_1")));
        let (outcomes, mut sent) = (dispatch(&mut Agent::run(), turn.calls()), request(format));
        assert!(!outcomes[0].is_success());
        let error = Wire::new(format).answer(&turn, &outcomes, &mut sent).unwrap_err();
        assert!(error.to_string().contains("fetch it by the turn's id"), "{error}");
        assert_eq!(sent, request(format));
    }
}

#[test]
fn an_errors_message_is_found_wherever_the_provider_keeps_it() {
    let detail = json!([{ "loc": ["body", "tools", 0], "msg": "bad" }, { "msg": "worse" }]);
    let bodies = [
        (json!({ "detail": detail }), "body.tools.0: bad; worse"),
        (json!({ "object": "error", "message": { "detail": detail } }), "body.tools.0: bad; worse"),
        (json!({ "detail": { "message": "bad" } }), "bad"),
        (json!({ "errors": [{ "message": "bad" }], "success": false }), "bad"),
        (
            json!({ "error": { "message": "Upstream", "metadata": { "raw": "bad" } } }),
            "Upstream: bad",
        ),
    ];
    for ((body, said), format) in bodies.iter().flat_map(|it| ALL.map(|format| (it, format))) {
        let (wire, body) = (Wire::new(format), body.to_string());
        for error in [wire.read(&body), read_sse(wire, [&body])].map(Result::unwrap_err) {
            assert_eq!(error.kind(), ErrorKind::Provider);
            assert_eq!(error.to_string(), format!("the provider reported an error: {said}"));
        }
    }
}

#[test]
fn later_choices_are_read_only_for_the_calls_that_the_first_announces() {
    let function = json!({ "name": "search", "arguments": SEARCH.1 });
    let second = json!({ "message": { "tool_calls": [{ "id": "a", "function": function }] } });
    for (reason, found) in [("tool_calls", &FOUND[..]), ("stop", &[])] {
        let first = json!({ "message": { "content": "Looking." }, "finish_reason": reason });
        let turn = read(Format::OpenAiChat, json!({ "choices": [first, second] }).to_string());
        assert_eq!(turn.text(), "Looking.");
        assert_eq!(calls(&turn), found);
    }
}
