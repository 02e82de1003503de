//! The user's own fields, limits and Gemini settings in a request.

use serde_json::{Value, json};
use toolroute::{
    ToolSpec,
    wire::{ErrorKind, Format, Steering, Wire},
};

use crate::support::*;

fn offer(wire: Wire, steps: usize, mut request: Value) -> Value {
    wire.offer(&agent_after(steps), &mut request).unwrap()
}

fn on_search(tool: &ToolSpec, fields: Value) -> Value {
    if tool.name() == "search" { fields } else { Value::Null }
}

fn strict_search(format: Format) -> Value {
    let wire = Wire::new(format).tool_fields(|tool| on_search(tool, json!({ "strict": true })));
    offer(wire, 1, request(format))
}

fn cached_search(format: Format) -> Value {
    let wire = Wire::new(format).tool_fields(match format {
        Format::Bedrock => |tool| on_search(tool, json!({ "cachePoint": { "type": "default" } })),
        _ => |tool| on_search(tool, json!({ "cache_control": { "type": "ephemeral" } })),
    });
    offer(wire, 1, request(format))
}

fn gemini(wire: Wire, steps: usize, fields: Value) -> Value {
    let mut request = request(Format::Gemini);
    request.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    offer(wire, steps, request)
}

fn snake_case_settings() -> Value {
    json!({
        "tools": [{ "function_declarations": [{ "name": "own", "description": "d" }] }, { "google_search": {} }],
        "tool_config": {
            "function_calling_config": { "mode": "any", "stream_function_call_arguments": true },
            "retrieval_config": { "language_code": "nl" },
        },
    })
}

const GEMINI: Wire = Wire::new(Format::Gemini);

/// Requests for the official SDKs' types.
pub fn requests() -> impl Iterator<Item = (Format, &'static str, Value)> {
    let strict = ALL.map(|format| (format, "one strict tool", strict_search(format)));
    let cached = [Format::Anthropic, Format::Bedrock].map(|it| (it, "cached", cached_search(it)));
    let mixed =
        [json!({ "tools": [{ "googleSearch": {} }] }), snake_case_settings()].map(|fields| {
            (Format::Gemini, "own tools", gemini(GEMINI.steering(Steering::Hint), 0, fields))
        });
    strict.into_iter().chain(cached).chain(mixed)
}

#[test]
fn one_tool_can_be_strict_while_the_others_are_not() {
    for format in ALL {
        let tool = |body: Value, at: usize| {
            body.get("tools").unwrap_or(&body["toolConfig"]["tools"])[at].clone()
        };
        let all = |strict| offer(Wire::new(format).strict(strict), 1, request(format));
        assert_eq!(tool(strict_search(format), 0), tool(all(true), 0), "{format}");
        assert_eq!(tool(strict_search(format), 1), tool(all(false), 1), "{format}");
    }
}

#[test]
fn a_cache_breakpoint_goes_where_its_provider_looks_for_it() {
    for format in [Format::Anthropic, Format::OpenAiChat] {
        let tools = cached_search(format)["tools"].take();
        assert_eq!(
            (&tools[0]["cache_control"]["type"], tools[1].get("cache_control")),
            (&json!("ephemeral"), None)
        );
    }
    let tools = cached_search(Format::Bedrock)["toolConfig"]["tools"].take();
    assert_eq!(
        (&tools[1], &tools[2]["toolSpec"]["name"]),
        (&json!({ "cachePoint": { "type": "default" } }), &json!("commit"))
    );
}

#[test]
fn fields_that_would_part_a_tool_from_its_guard_are_an_error() {
    let wire = Wire::new(Format::Anthropic).steering(Steering::Hint);
    for (wire, problem) in [
        (wire.tool_fields(|_| json!({ "name": "other" })), "may not set `name`"),
        (wire.tool_fields(|_| json!({ "input_schema": {} })), "may not set `input_schema`"),
        (wire.tool_fields(|_| json!({ "defer_loading": true })), "sets `defer_loading` itself"),
        (wire.tool_fields(|_| json!({ "strict": "yes" })), "must be `true` or `false`"),
        (wire.tool_fields(|_| json!("strict")), "must return an object"),
    ] {
        let error = wire.offer(&Agent::run(), &mut json!({})).unwrap_err();
        assert!(error.kind() == ErrorKind::Tool && error.to_string().contains(problem), "{error}");
    }
}

#[test]
fn the_most_tools_can_be_set() {
    let own: Value =
        (0..200).map(|at| json!({ "function": { "name": format!("own_{at}") } })).collect();
    let offer = |wire: Wire| wire.offer(&Agent::run(), &mut json!({ "tools": own }));
    let wire = Wire::new(Format::OpenAiChat);
    assert!(offer(wire).unwrap_err().to_string().ends_with("set `Wire::max_tools`"));
    assert!(offer(wire.max_tools(200)).is_err());
    assert_eq!(offer(wire.max_tools(201)).unwrap()["tools"].as_array().unwrap().len(), 201);
}

#[test]
fn google_ai_is_told_of_built_in_tools_beside_functions_and_vertex_is_not() {
    let flag = |wire, fields| {
        gemini(wire, 0, fields)["toolConfig"]["includeServerSideToolInvocations"].take()
    };
    let search = json!([{ "googleSearch": {} }]);
    assert_eq!(flag(GEMINI, json!({ "tools": search })), true);
    assert_eq!(
        flag(
            GEMINI,
            json!({ "tools": search, "tool_config": { "include_server_side_tool_invocations": false } })
        ),
        false
    );
    assert_eq!(flag(GEMINI.vertex(true), json!({ "tools": search })), Value::Null);
    assert_eq!(flag(GEMINI, json!({ "tools": [{ "retrieval": {} }] })), Value::Null);
    assert_eq!(
        flag(GEMINI, json!({ "tools": [{ "functionDeclarations": [{ "name": "own" }] }] })),
        Value::Null
    );
}

#[test]
fn the_users_gemini_settings_and_functions_survive_a_hint() {
    let wire = GEMINI.steering(Steering::Hint);
    let body = gemini(wire, 0, snake_case_settings());
    let calling = json!({ "mode": "ANY", "allowedFunctionNames": ["search", "own"], "streamFunctionCallArguments": true });
    assert_eq!(
        body["toolConfig"],
        json!({ "functionCallingConfig": calling, "retrievalConfig": { "language_code": "nl" } })
    );
    assert_eq!(
        (body.get("tool_config"), &body["tools"][1]),
        (None, &json!({ "googleSearch": {} }))
    );
    assert_eq!(body["tools"][0]["functionDeclarations"][2]["name"], "own");

    let streaming = json!({ "toolConfig": { "functionCallingConfig": { "streamFunctionCallArguments": true } } });
    assert_eq!(
        gemini(wire, 2, streaming)["toolConfig"]["functionCallingConfig"],
        json!({ "mode": "NONE", "streamFunctionCallArguments": true })
    );
    let mut forcing = json!({ "tool_config": { "function_calling_config": { "allowed_function_names": ["commit"] } } });
    assert!(
        wire.offer(&Agent::run(), &mut forcing).unwrap_err().to_string().contains("not legal now")
    );
}
