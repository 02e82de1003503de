//! Tools and tool choices in requests.

use serde_json::{Value, json};
use toolroute::{
    next_tools, router, tool,
    wire::{ErrorKind, Format, Steering, Wire},
};

use crate::support::*;

fn offer(wire: Wire, steps: usize, mut request: Value) -> Value {
    wire.offer(&agent_after(steps), &mut request).unwrap()
}

fn hinting(format: Format) -> Wire {
    Wire::new(format).steering(Steering::Hint)
}

fn tools(body: &Value) -> &Value {
    body.get("tools").unwrap_or(&body["toolConfig"]["tools"])
}

/// The router's tools that a body lists.
fn listed(body: &Value) -> Vec<&'static str> {
    let tools = tools(body).to_string();
    ["search", "commit"]
        .into_iter()
        .filter(|name| tools.contains(&format!(r#""name":"{name}""#)))
        .collect()
}

fn with(mut request: Value, key: &str, value: Value) -> Value {
    request[key] = value;
    request
}

#[test]
fn by_default_only_providers_known_to_accept_it_get_a_trimmed_array() {
    for format in ALL {
        let fixed = matches!(format, Format::Anthropic | Format::Bedrock);
        let body = offer(Wire::new(format), 0, request(format));
        assert_eq!(listed(&body), ["search", "commit"][..if fixed { 2 } else { 1 }], "{format}");
        assert!(
            body["tool_choice"].is_null() && body["toolConfig"]["functionCallingConfig"].is_null()
        );
        assert_eq!(listed(&offer(Wire::new(format), 1, request(format))), ["search", "commit"]);
    }
}

#[test]
fn an_untrimmed_array_is_the_same_bytes_from_start_to_finish() {
    for format in ALL {
        for steering in [Steering::Hint, Steering::Fixed] {
            let at = |steps| offer(Wire::new(format).steering(steering), steps, request(format));
            assert_eq!(listed(&at(0)), ["search", "commit"]);
            assert!((1..3).all(|steps| tools(&at(steps)).to_string().as_bytes()
                == tools(&at(0)).to_string().as_bytes()));
        }
    }
}

#[test]
fn hints_name_the_legal_tools_and_the_users_own_and_keep_a_forced_call() {
    let chat = with(
        request(Format::OpenAiChat),
        "tools",
        json!([{ "type": "custom", "custom": { "name": "sql", "description": "d" } }]),
    );
    let allowed = json!([{ "type": "function", "function": { "name": "search" } }, { "type": "custom", "custom": { "name": "sql" } }]);
    assert_eq!(
        offer(hinting(Format::OpenAiChat), 0, chat)["tool_choice"],
        json!({ "type": "allowed_tools", "allowed_tools": { "mode": "auto", "tools": allowed } })
    );

    let responses = json!({ "tools": [{ "type": "web_search", "search_context_size": "low" }], "tool_choice": "required" });
    assert_eq!(
        offer(hinting(Format::OpenAiResponses), 0, responses)["tool_choice"],
        json!({ "type": "allowed_tools", "mode": "required", "tools": [{ "type": "function", "name": "search" }, { "type": "web_search" }] })
    );

    for (given, sent) in [("AUTO", "VALIDATED"), ("ANY", "ANY")] {
        let gemini = json!({ "toolConfig": { "functionCallingConfig": { "mode": given } } });
        let config =
            &offer(hinting(Format::Gemini), 0, gemini)["toolConfig"]["functionCallingConfig"];
        assert_eq!(*config, json!({ "mode": sent, "allowedFunctionNames": ["search"] }));
    }
}

#[test]
fn a_narrower_choice_of_the_users_is_kept_while_it_is_legal() {
    let format = Format::OpenAiResponses;
    let forcing = json!({ "type": "function", "name": "commit" });
    for choice in [json!("none"), forcing.clone()] {
        assert_eq!(
            offer(hinting(format), 1, json!({ "tool_choice": choice }))["tool_choice"],
            choice
        );
    }
    let error =
        Wire::new(format).offer(&Agent::run(), &mut json!({ "tool_choice": forcing })).unwrap_err();
    assert_eq!(
        error.to_string(),
        "the request's tool choice names `commit`, which is not legal now"
    );
}

#[test]
fn with_nothing_legal_a_trimmed_request_has_no_trace_of_tools() {
    for format in ALL.into_iter().filter(|format| *format != Format::Bedrock) {
        let mut forcing = with(
            with(request(format), "tool_choice", json!("required")),
            "parallel_tool_calls",
            json!(false),
        );
        forcing["tools"] = json!([]);
        forcing["toolConfig"] = json!({ "functionCallingConfig": { "mode": "ANY" } });
        assert_eq!(offer(Wire::new(format).steering(Steering::Trim), 2, forcing), request(format));
    }
}

#[test]
fn with_nothing_legal_a_full_array_comes_with_a_ban_on_calls() {
    for steering in [Steering::Hint, Steering::Fixed] {
        let finished = |format| offer(Wire::new(format).steering(steering), 2, request(format));
        assert_eq!(finished(Format::OpenAiChat)["tool_choice"], "none");
        assert_eq!(finished(Format::OpenAiResponses)["tool_choice"], "none");
        assert_eq!(finished(Format::Anthropic)["tool_choice"], json!({ "type": "none" }));
        assert_eq!(
            finished(Format::Gemini)["toolConfig"],
            json!({ "functionCallingConfig": { "mode": "NONE" } })
        );
    }
}

#[test]
fn bedrock_keeps_its_tools_but_stops_forcing_a_call() {
    for steering in STEERINGS {
        let cache = json!({ "cachePoint": { "type": "default" } });
        let forcing = json!({ "toolConfig": { "tools": [cache], "toolChoice": { "any": {} } } });
        let body = offer(Wire::new(Format::Bedrock).steering(steering), 2, forcing);
        assert_eq!((listed(&body), &tools(&body)[2]), (vec!["search", "commit"], &cache));
        assert!(body["toolConfig"].get("toolChoice").is_none());
    }
}

#[test]
fn anthropic_gets_only_differences_and_a_retry_adds_none() {
    let format = Format::Anthropic;
    let (wire, mut run, mut request) = (hinting(format), Agent::run(), request(format));
    let change = |kind| json!({ "role": "system", "content": [{ "type": kind, "tool": { "type": "tool_reference", "name": "commit" } }] });
    let search = read(format, response(format, &[("search", r#"{"query":"x"}"#)]));

    let first = wire.offer(&run, &mut request).unwrap();
    assert_eq!(
        (
            history(&first).len(),
            &first["tools"][0]["defer_loading"],
            &first["tools"][1]["defer_loading"]
        ),
        (1, &Value::Null, &json!(true))
    );

    play(wire, &mut run, &search, &mut request);
    let second = wire.offer(&run, &mut request).unwrap();
    assert_eq!(history(&second)[3..], [change("tool_addition")]);
    assert_eq!(wire.offer(&run, &mut request).unwrap(), second);

    let impatient = json!({ "role": "user", "content": "Still there?" });
    request["messages"].as_array_mut().unwrap().push(impatient.clone());
    assert_eq!(
        history(&wire.offer(&run, &mut request).unwrap())[3..],
        [impatient, change("tool_addition")]
    );

    play(wire, &mut run, &search, &mut request);
    assert_eq!(history(&wire.offer(&run, &mut request).unwrap()).len(), 7);
    run.reset();
    assert_eq!(history(&wire.offer(&run, &mut request).unwrap())[7..], [change("tool_removal")]);
}

#[test]
fn a_typed_set_gives_the_same_request_as_a_run_at_that_step() {
    for format in ALL {
        for wire in STEERINGS.map(|steering| Wire::new(format).steering(steering)) {
            let sets = [
                wire.offer_set(Agent, Agent::entry_tools(), &mut request(format)),
                wire.offer_set(Agent, next_tools::<Search>(), &mut request(format)),
                wire.offer_set(Agent, next_tools::<Commit>(), &mut request(format)),
            ];
            assert_eq!(
                sets.map(Result::unwrap),
                [0, 1, 2].map(|steps| offer(wire, steps, request(format)))
            );
        }
    }
}

#[test]
fn a_request_that_already_lists_a_tool_is_refused() {
    for format in ALL {
        let mut body = offer(Wire::new(format), 0, request(format));
        let error = Wire::new(format).offer(&Agent::run(), &mut body).unwrap_err();
        assert!(error.to_string().starts_with("the request already lists `search`"), "{error}");
    }
}

#[test]
fn one_tool_too_many_is_named() {
    let function = |at| json!({ "type": "function", "name": format!("own_{at}") });
    let openai = json!({ "tools": (0..127).map(function).collect::<Value>() });
    let gemini =
        json!({ "tools": [{ "functionDeclarations": (0..511).map(function).collect::<Value>() }] });
    for (format, mut request) in [
        (Format::OpenAiChat, openai.clone()),
        (Format::OpenAiResponses, openai),
        (Format::Gemini, gemini),
    ] {
        assert!(Wire::new(format).offer(&agent_after(0), &mut request).is_ok());
        let error = Wire::new(format).offer(&agent_after(1), &mut request).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Tool);
        assert!(
            error.to_string().starts_with("cannot offer `commit`: the request would list"),
            "{error}"
        );
    }
}

#[tool(next = [Never], max_calls = 1)]
fn once() {}

#[tool(next = [], not_after = [Once])]
fn never() {}

router! {
    DeadEnd { tools = [Once, Never], entry = any }
}

#[test]
fn a_stuck_run_offers_nothing() {
    let mut run = DeadEnd::run();
    dispatch(&mut run, &[toolroute::Call::new("", "once", "")]);
    assert_eq!(run.status(), toolroute::Status::Stuck);
    let format = Format::OpenAiChat;
    assert_eq!(Wire::new(format).offer(&run, &mut request(format)).unwrap(), request(format));
}

#[test]
fn a_set_of_another_router_is_refused() {
    let error = Wire::new(Format::Gemini)
        .offer_set(DeadEnd, Agent::entry_tools(), &mut json!({}))
        .unwrap_err();
    assert_eq!(error.to_string(), "cannot offer `search`: it is not in the router");
}

#[test]
fn a_providers_own_tools_outlast_the_run() {
    let search = json!([{ "googleSearch": {} }]);
    let request =
        json!({ "tools": search, "toolConfig": { "functionCallingConfig": { "mode": "ANY" } } });
    assert_eq!(
        offer(Wire::new(Format::Gemini), 2, request),
        json!({ "tools": search, "toolConfig": {} })
    );
}
