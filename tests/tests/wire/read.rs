//! Whole responses and streams, in every format.

use serde_json::{Value, json};
use toolroute::{
    Rule,
    wire::{Ending, ErrorKind, Format, Wire},
};

use crate::support::*;

#[test]
fn a_stream_gives_the_same_turn_as_the_whole_response() {
    for format in ALL {
        let whole = read(format, fixture(format, "json"));
        let mut stream = Wire::new(format).stream();
        let deltas = events(format)
            .into_iter()
            .map(|event| stream.event(event.to_string()).unwrap().to_owned());
        assert_eq!(
            deltas.filter(|text| !text.is_empty()).collect::<Vec<_>>(),
            ["Let me ", "look."]
        );
        for turn in [stream.finish().unwrap(), whole.clone()] {
            let compact = calls(&turn).concat().replace(char::is_whitespace, "");
            assert_eq!(compact, r#"search{"query":"café☕"}commit{"message":"done"}"#, "{format}");
            assert_eq!((turn.text(), turn.ending()), ("Let me look.", Ending::Complete));
            assert_eq!(turn.messages(), whole.messages(), "{format}");
        }
    }
}

#[test]
fn the_turn_goes_back_whole_with_its_reasoning_and_server_tools() {
    for format in FORMATS {
        let text = fixture(format, "json");
        let body: Value = serde_json::from_str(&text).unwrap();
        let sent = match format {
            Format::OpenAiChat => {
                let mut message = body["choices"][0]["message"].clone();
                message.as_object_mut().unwrap().remove("refusal");
                json!([message])
            }
            Format::OpenAiResponses => body["output"].clone(),
            Format::Anthropic => json!([{ "role": "assistant", "content": body["content"] }]),
            Format::Gemini => json!([body["candidates"][0]["content"]]),
            _ => json!([body["output"]["message"]]),
        };
        assert_eq!(json!(read(format, text).messages()), sent, "{format}");
    }
}

#[test]
fn a_token_limit_cuts_off_the_last_call_even_if_it_parses() {
    for format in ALL {
        let body = response(format, &[("search", r#"{"query":"x"}"#), ("commit", "{}")]);
        let turn = read(format, ended_early(format, &body, false));
        assert_eq!(turn.ending(), Ending::Truncated);
        let outcomes = dispatch(&mut Agent::run(), turn.calls());
        assert!(outcomes[0].is_success(), "{format}");
        assert_eq!(outcomes[1].violation().unwrap().rule(), Rule::CutOff, "{format}");
    }
}

#[test]
fn a_blocked_response_runs_nothing() {
    for format in ALL {
        let turn = read(format, ended_early(format, &fixture(format, "json"), true));
        assert_eq!(turn.ending(), Ending::Blocked);
        assert_eq!(
            play(Wire::new(format), &mut Agent::run(), &turn, &mut request(format)),
            [false, false]
        );
    }
    let turn = read(Format::Gemini, r#"{"promptFeedback":{"blockReason":"SAFETY"}}"#);
    assert_eq!(
        (turn.ending(), turn.reason(), turn.messages()),
        (Ending::Blocked, Some("SAFETY"), &[][..])
    );
}

#[test]
fn a_stream_that_stops_at_any_byte_before_its_ending_runs_nothing() {
    let endings = [
        r#""finish_reason":"tool_calls""#,
        r#""type":"response.completed""#,
        r#""stop_reason":"tool_use""#,
        "STOP",
        "messageStop",
    ];
    for (format, ending) in FORMATS.into_iter().zip(endings) {
        let stream = fixture(format, "sse");
        let mut most_calls = 0;
        for length in stream.find("\n\n").unwrap()..stream.find(ending).unwrap() + ending.len() {
            let turn = read_sse(Wire::new(format), [&stream.as_bytes()[..length]]).unwrap();
            assert_eq!(turn.ending(), Ending::Dropped);
            assert!(
                !play(Wire::new(format), &mut agent_after(1), &turn, &mut request(format))
                    .contains(&true)
            );
            most_calls = most_calls.max(turn.calls().len());
        }
        assert_eq!(most_calls, 2, "{format}");
    }
}

#[test]
fn unfinished_reasoning_is_not_sent_back() {
    for (format, count) in
        [(Format::OpenAiResponses, 3), (Format::Anthropic, 9), (Format::Bedrock, 5)]
    {
        for count in 1..=count {
            let turn = read_events(format, &events(format)[..count]).unwrap();
            assert!(turn.messages().is_empty(), "{format} after {count} events");
        }
    }
}

#[test]
fn a_block_that_was_never_closed_is_cut_off_in_a_turn_that_ended_well() {
    for (format, from_end) in [(Format::Anthropic, 3), (Format::Bedrock, 3)] {
        let mut events = events(format);
        events.remove(events.len() - from_end);
        assert_eq!(
            calls(&read_events(format, &events).unwrap())[1],
            r#"!commit {"message":"done"}"#
        );
    }
}

#[test]
fn arguments_reach_the_guard_as_written() {
    let deep = format!(r#"{{"query":{}{}}}"#, "[".repeat(5000), "]".repeat(5000));
    let bad = [
        r#"{"query":"a","query":"b"}"#,
        r#"{"query":"\ud800"}"#,
        r#"{"query":"a","limit":1e999}"#,
        "[1]",
        &deep,
    ];
    for format in ALL {
        for arguments in bad {
            let turn = read(
                format,
                response(format, &[("search", arguments), ("search", r#"{"query":"x"}"#)]),
            );
            assert_eq!(turn.calls()[0].arguments(), arguments);
            assert_eq!(
                play(Wire::new(format), &mut Agent::run(), &turn, &mut request(format)),
                [false, true]
            );
        }
    }
}

#[test]
fn an_error_inside_a_stream_is_an_error_and_stays_one() {
    let errors = [
        (Format::OpenAiChat, r#"data: {"error":{"code":"E1","message":"too\nbusy"}}"#),
        (
            Format::OpenAiChat,
            r#"data: {"choices":[{"error":{"code":"E1","message":"too\nbusy"}}]}"#,
        ),
        (Format::OpenAiResponses, r#"data: {"type":"error","code":"E1","message":"too\nbusy"}"#),
        (
            Format::OpenAiResponses,
            r#"data: {"type":"response.failed","response":{"error":{"code":"E1","message":"too\nbusy"}}}"#,
        ),
        (
            Format::Anthropic,
            "event: error\ndata: {\"type\":\"error\",\"error\":{\"type\":\"E1\",\"message\":\"too\\nbusy\"}}",
        ),
        (Format::Gemini, r#"data: {"error":{"code":503,"status":"E1","message":"too\nbusy"}}"#),
        (Format::Bedrock, r#"data: {"E1Exception":{"message":"too\nbusy"}}"#),
    ];
    for (format, event) in errors {
        let mut stream = Wire::new(format).stream();
        stream.sse(fixture(format, "sse")).unwrap();
        let error = stream.sse(format!("{event}\n\n")).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Provider);
        assert!(
            error.code().unwrap().starts_with("E1") && error.to_string().ends_with(r"too\nbusy"),
            "{error}"
        );
        assert_eq!(stream.finish(), Err(error));
    }
}

#[test]
fn an_error_body_is_reported_whether_or_not_a_stream_was_expected() {
    for format in ALL {
        for body in [
            r#"{"error":{"message":"bad key"}}"#,
            r#"[{"error":"bad key"}]"#,
            r#"{"message":"bad key"}"#,
        ] {
            for error in [
                Wire::new(format).read(body),
                read_sse(Wire::new(format), body.as_bytes().chunks(3)),
            ] {
                assert_eq!(
                    error.unwrap_err().to_string(),
                    "the provider reported an error: bad key"
                );
            }
        }
    }
}

#[test]
fn another_format_is_an_error_and_not_a_turn_without_calls() {
    for format in ALL {
        let wire = Wire::new(format);
        for other in ALL.into_iter().filter(|other| *other != format) {
            assert_eq!(wire.read(fixture(other, "json")).unwrap_err().kind(), ErrorKind::Malformed);
            assert_eq!(
                read_sse(wire, [fixture(other, "sse")]).unwrap_err().kind(),
                ErrorKind::Malformed
            );
        }
        assert!(
            wire.read("<html>Bad gateway").unwrap_err().to_string().contains("<html>Bad gateway")
        );
    }
}

#[test]
fn framing_does_not_change_a_stream() {
    for format in FORMATS {
        let (wire, stream) = (Wire::new(format), fixture(format, "sse"));
        let keep_alive =
            "\n\n: comment\n\nevent: keep-alive\ndata: hello\n\ndata: {\"type\":\"new\"}\n\n";
        let forms = [
            format!("\u{feff}{stream}"),
            stream.replace('\n', "\r\n"),
            stream.trim_end().into(),
            stream.replace("\n\n", keep_alive),
        ];
        for form in forms {
            assert_eq!(
                read_sse(wire, form.as_bytes().chunks(1)).unwrap(),
                read_sse(wire, [&stream]).unwrap()
            );
        }
    }
}

#[test]
fn responses_calls_come_from_the_stream_or_the_final_response_but_only_once() {
    let format = Format::OpenAiResponses;
    let all = events(format);
    let expected = read_events(format, &all).unwrap();
    let without = |kind: &str| {
        all.iter()
            .filter(|event| !event["type"].as_str().unwrap().contains(kind))
            .cloned()
            .collect()
    };
    let (mut empty_end, mut shifted_end, mut one_index) = (all.clone(), all.clone(), all.clone());
    empty_end.last_mut().unwrap()["response"]["output"] = json!([]);
    shifted_end.last_mut().unwrap()["response"]["output"].as_array_mut().unwrap().remove(0);
    one_index.iter_mut().for_each(|event| event["output_index"] = 0.into());
    for events in [
        empty_end,
        shifted_end,
        one_index,
        without(".delta"),
        without(".added"),
        without(".done"),
        without("output_"),
    ] {
        assert_eq!(read_events(format, &events).unwrap(), expected);
    }
}

#[test]
fn tools_that_the_provider_runs_are_sent_back_and_never_dispatched() {
    let item = json!({ "type": "mcp_call", "id": "mcp_1", "name": "commit", "arguments": "{}", "server_label": "s" });
    let turn = read(
        Format::OpenAiResponses,
        json!({ "status": "completed", "output": [item] }).to_string(),
    );
    assert_eq!((turn.calls().len(), turn.messages()), (0, &[item][..]));

    let block = json!({ "toolUse": { "toolUseId": "1", "name": "commit", "input": { "a": 1 }, "type": "server_tool_use" } });
    let turn = read(
        Format::Bedrock,
        json!({ "output": { "message": { "content": [block] } }, "stopReason": "end_turn" })
            .to_string(),
    );
    assert_eq!((turn.calls().len(), &turn.messages()[0]["content"][0]), (0, &block));

    let block = json!({ "type": "server_tool_use", "id": "1", "name": "commit", "input": {} });
    let turn = read(
        Format::Anthropic,
        json!({ "content": [block], "stop_reason": "pause_turn" }).to_string(),
    );
    assert_eq!(
        (turn.calls().len(), turn.ending(), &turn.messages()[0]["content"][0]),
        (0, Ending::Paused, &block)
    );
}

fn vertex(pieces: Value) -> Result<Vec<String>, ErrorKind> {
    let parts = json!([
        { "functionCall": { "name": "plan", "willContinue": true } },
        { "functionCall": { "partialArgs": pieces, "willContinue": true } },
    ]);
    let event =
        json!({ "candidates": [{ "content": { "parts": parts }, "finishReason": "STOP" }] });
    read_events(Format::Gemini, &[event]).map(|turn| calls(&turn)).map_err(|error| error.kind())
}

#[test]
fn vertex_builds_nested_arguments_without_a_closing_part() {
    let built = vertex(json!([
        { "jsonPath": "$.a[0].n", "numberValue": 2 },
        { "jsonPath": "$.a[1]['x.\\'y']", "boolValue": false },
        { "jsonPath": "$[\"b\"]", "nullValue": null },
    ]));
    assert_eq!(built.unwrap(), [r#"plan {"a":[{"n":2},{"x.'y":false}],"b":null}"#]);
    let mid_string =
        vertex(json!([{ "jsonPath": "$.a", "stringValue": "ha", "willContinue": true }]));
    assert_eq!(mid_string.unwrap(), [r#"!plan {"a":"ha"}"#]);
}

#[test]
fn a_vertex_path_cannot_make_a_huge_or_deep_value() {
    let endless = (0..1001)
        .map(|at| json!({ "jsonPath": format!("$.k{at}{}", ".a".repeat(99)), "numberValue": 1 }));
    assert_eq!(vertex(endless.collect()), Err(ErrorKind::Limit));
    for path in ["$.a[4000000000]".to_owned(), format!("${}", ".a".repeat(101))] {
        assert_eq!(vertex(json!([{ "jsonPath": path, "numberValue": 1 }])), Err(ErrorKind::Limit));
    }
    assert_eq!(
        vertex(json!([{ "jsonPath": "$.a[x", "numberValue": 1 }])),
        Err(ErrorKind::Malformed)
    );
}

#[test]
fn geminis_list_of_events_reads_like_its_stream() {
    let events = events(Format::Gemini);
    for events in [&events[..], &events[..events.len() - 1]] {
        assert_eq!(
            Wire::new(Format::Gemini).read(json!(events).to_string()),
            read_events(Format::Gemini, events)
        );
    }
}
