//! What the next request must carry, beside the turn and its results.

use serde_json::{Value, json};
use toolroute::{
    router, tool,
    wire::{Ending, Format, Steering, Wire},
};

use crate::support::*;

/// `request` after each of these whole responses has been answered.
fn after(format: Format, mut request: Value, responses: &[String]) -> Value {
    let mut run = Agent::run();
    for body in responses {
        play(Wire::new(format), &mut run, &read(format, body), &mut request);
    }
    request
}

fn request_with(format: Format, key: &str, value: Value) -> Value {
    let mut request = request(format);
    request[key] = value;
    request
}

fn search_with(format: Format, pointer: &str, value: Value) -> String {
    edited(response(format, &[SEARCH]), &[(pointer, value)])
}

fn offered(format: Format, mut request: Value) -> Value {
    Wire::new(format).offer(&agent_after(1), &mut request).unwrap()
}

fn in_container(given: Value) -> Value {
    let format = Format::Anthropic;
    let first = search_with(
        format,
        "/container",
        json!({ "id": "c1", "expires_at": "2030-01-01T00:00:00Z" }),
    );
    after(format, request_with(format, "container", given), &[first, response(format, &[SEARCH])])
}

fn chained(format: Format, key: &str, link: Value) -> Value {
    let responses = ["r1", "r2"].map(|id| search_with(format, "/id", id.into()));
    after(format, request_with(format, key, link), &responses)
}

fn threaded() -> Value {
    chained(Format::Anthropic, "thread", json!({ "type": "continue", "previous_message_id": "r0" }))
}

fn gemini_says(text: &str, reason: &str) -> String {
    let content = json!({ "role": "model", "parts": [{ "text": text }] });
    json!({ "candidates": [{ "content": content, "finishReason": reason, "continuationToken": text }] })
        .to_string()
}

fn with_repeated_ids(format: Format) -> Value {
    after(format, request(format), &vec![response(format, &[SEARCH; 2]); 3])
}

fn reminded(format: Format) -> Value {
    let mut request = after(format, request(format), &[response(format, &[SEARCH])]);
    Wire::new(format).say("Go on.", &mut request).unwrap();
    request
}

/// Requests for the official SDKs' types.
pub fn requests() -> impl Iterator<Item = (Format, &'static str, Value)> {
    let (responses, gemini) = (Format::OpenAiResponses, Format::Gemini);
    let paused = after(gemini, request(gemini), &[gemini_says("dG9r", "CONTINUATION")]);
    let fallback = json!({ "type": "fallback", "from": { "model": "a" }, "to": { "model": "b" } });
    let declined =
        response(Format::Anthropic, &[SEARCH]).replace("}}]", &format!("}}}},{fallback}]"));
    let caller =
        search_with(responses, "/output/0/caller", json!({ "type": "program", "caller_id": "p" }));
    let special = [
        (Format::Anthropic, "container", in_container(Value::Null)),
        (Format::Anthropic, "thread", threaded()),
        (
            Format::Anthropic,
            "fallback",
            after(Format::Anthropic, request(Format::Anthropic), &[declined]),
        ),
        (responses, "chained", chained(responses, "previous_response_id", "r0".into())),
        (responses, "caller", after(responses, request(responses), &[caller])),
        (gemini, "continued", paused),
    ];
    let each = ALL.into_iter().flat_map(|format| {
        [
            (format, "repeated ids", with_repeated_ids(format)),
            (format, "reminded", reminded(format)),
        ]
    });
    special.into_iter().chain(each).map(|(format, label, it)| (format, label, offered(format, it)))
}

#[test]
fn the_history_has_the_real_name_of_a_tool_that_was_called_in_a_wrapper() {
    for format in ALL {
        let plain =
            after(format, request(format), &[response(format, &[SEARCH, ("commit", "{}")])]);
        let wrapped = [("functions.search", SEARCH.1), ("commit<|channel|>commentary", "{}")];
        assert_eq!(
            after(format, request(format), &[response(format, &wrapped)]),
            plain,
            "{format}"
        );
    }
}

#[test]
fn a_call_that_gemini_signed_goes_back_as_it_was_made() {
    let (format, name) = (Format::Gemini, "default_api.search");
    let signature = [("/candidates/0/content/parts/0/thoughtSignature", json!("c2ln"))];
    let sent = after(
        format,
        request(format),
        &[edited(response(format, &[(name, SEARCH.1)]), &signature)],
    );
    assert_eq!(sent["contents"][1]["parts"][0]["functionCall"]["name"], name);
    let result = json!({ "name": name, "response": { "output": ["x"] } });
    assert_eq!(sent["contents"][2]["parts"][0]["functionResponse"], result);
}

#[test]
fn a_container_is_carried_forward_with_the_users_skills() {
    assert_eq!(in_container(Value::Null)["container"], "c1");
    assert_eq!(
        in_container(json!({ "skills": [] }))["container"],
        json!({ "skills": [], "id": "c1" })
    );

    let format = Format::Anthropic;
    let (mut events, mut request) = (events(format), request(format));
    let end = events.iter_mut().find(|event| event["type"] == "message_delta").unwrap();
    end["delta"]["container"] = json!({ "id": "c2" });
    play(
        Wire::new(format),
        &mut Agent::run(),
        &read_events(format, &events).unwrap(),
        &mut request,
    );
    assert_eq!(request["container"], "c2");
}

#[test]
fn a_chained_request_gets_only_the_results_and_its_id_moves_on() {
    let request = chained(Format::OpenAiResponses, "previous_response_id", "r0".into());
    let output =
        json!({ "type": "function_call_output", "call_id": "call_0", "output": r#"["x"]"# });
    assert_eq!(request, json!({ "model": "m", "previous_response_id": "r2", "input": [output] }));

    let body = offered(Format::Anthropic, threaded());
    assert_eq!((&body["thread"]["previous_message_id"], body.get("tools")), (&json!("r2"), None));
    assert_eq!(
        (history(&body).len(), &history(&body)[0]["content"][0]["tool_use_id"]),
        (1, &json!("call_0"))
    );
    let hinting = Wire::new(Format::Anthropic).steering(Steering::Hint);
    assert!(hinting.offer(&Agent::run(), &mut threaded()).is_err());
}

#[test]
fn a_chain_does_not_move_to_a_response_that_the_server_may_not_have() {
    let format = Format::OpenAiResponses;
    let events = events(format);
    let (dropped, whole) = (&events[..events.len() - 1], &events[..]);
    for (events, store) in [(dropped, true), (whole, false)] {
        let mut request = json!({ "previous_response_id": "r0", "store": store, "input": "Hello" });
        let turn = read_events(format, events).unwrap();
        play(Wire::new(format), &mut Agent::run(), &turn, &mut request);
        assert_eq!(request["previous_response_id"], "r0");
        assert_eq!(history(&request).len(), 1 + turn.messages().len() + 2);
    }
}

#[test]
fn an_id_that_an_earlier_turn_used_is_replaced_on_both_sides() {
    for (format, asks, gets) in [
        (Format::OpenAiChat, "id", "tool_call_id"),
        (Format::OpenAiResponses, "call_id", "call_id"),
        (Format::Anthropic, "id", "tool_use_id"),
        (Format::Bedrock, "toolUseId", "toolUseId"),
    ] {
        let sent = with_repeated_ids(format).to_string();
        let pieces: Vec<&str> = sent.split('"').collect();
        let ids = pieces.windows(3).filter(|it| it[0] == asks || it[0] == gets).map(|it| it[2]);
        let ids: Vec<&str> = ids.collect();
        assert_eq!((ids.len(), &ids[..2]), (12, &["call_0", "call_1"][..]), "{format}");
        assert!(ids.chunks(4).all(|turn| turn[..2] == turn[2..]), "{ids:?}");
        assert_eq!(ids.iter().collect::<std::collections::BTreeSet<_>>().len(), 6, "{ids:?}");
    }
    let format = Format::OpenAiResponses;
    let sent = after(
        format,
        request(format),
        &vec![search_with(format, "/output/0/id", "fc_0".into()); 2],
    );
    assert_eq!(sent.to_string().matches("fc_0").count(), 1);
}

#[test]
fn a_gemini_continuation_repeats_the_request_and_ends_as_one_message() {
    let format = Format::Gemini;
    let hops = [
        gemini_says("a", "CONTINUATION"),
        gemini_says("b", "CONTINUATION"),
        gemini_says("c", "STOP"),
    ];
    assert_eq!(read(format, &hops[0]).ending(), Ending::Paused);
    for (count, token) in [(1, "a"), (2, "b")] {
        assert_eq!(
            offered(format, after(format, request(format), &hops[..count])),
            offered(format, request_with(format, "continuationToken", token.into()))
        );
    }
    let body = offered(format, after(format, request(format), &hops));
    let parts = json!([{ "text": "a" }, { "text": "b" }, { "text": "c" }]);
    assert_eq!(history(&body)[1..], [json!({ "role": "model", "parts": parts })]);
    assert_eq!(body.get("continuationToken"), None);
}

#[tool(next = any)]
fn echo(text: String) -> Value {
    serde_json::from_str(&text).unwrap()
}

router! { Echoing { tools = [Echo] } }

#[test]
fn a_result_that_gemini_would_reject_or_round_is_sent_as_text() {
    let format = Format::Gemini;
    for (result, as_text) in [
        (json!([{ "schema": { "$ref": "#/a" } }]), true),
        (json!({ "id": 9_007_199_254_740_993_u64 }), true),
        (json!({ "note": "$ref", "id": 17 }), false),
    ] {
        let arguments = json!({ "text": result.to_string() }).to_string();
        let (turn, mut request) =
            (read(format, response(format, &[("echo", &arguments)])), request(format));
        let outcomes = dispatch(&mut Echoing::run(), turn.calls());
        Wire::new(format).answer(&turn, &outcomes, &mut request).unwrap();
        let output = &request["contents"][2]["parts"][0]["functionResponse"]["response"]["output"];
        assert_eq!(*output, if as_text { result.to_string().into() } else { result });
    }
}

#[test]
fn the_users_words_come_last_and_bedrocks_roles_still_alternate() {
    for format in ALL {
        let request = reminded(format);
        let last = history(&request).last().unwrap();
        assert!(last["role"] == "user" && last.to_string().contains("Go on."), "{last}");
        assert_eq!(history(&request).len(), if format == Format::Bedrock { 3 } else { 4 });
    }
}
