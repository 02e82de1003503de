//! A small agent, and one turn of it in each format: `search`, then `commit`.

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde_json::{Value, json};
use toolroute::{
    Call, Outcome, Router, Run, router, tool,
    wire::{Error, Format, Steering, Turn, Wire},
};

/// Find files.
#[tool(next = [Search, Commit])]
pub fn search(query: String, limit: Option<u32>) -> Result<Vec<String>, &'static str> {
    let found = vec![query; limit.unwrap_or(1).min(3) as usize];
    if found.concat() == "broken" { Err("the index is down") } else { Ok(found) }
}

// It has no description and needs no arguments, so that an empty call would run.
#[tool(next = [])]
pub fn commit(message: Option<String>) -> String {
    message.unwrap_or_default()
}

router! {
    pub Agent { tools = [Search, Commit], entry = [Search] }
}

pub const FORMATS: [Format; 5] = [
    Format::OpenAiChat,
    Format::OpenAiResponses,
    Format::Anthropic,
    Format::Gemini,
    Format::Bedrock,
];

/// [`FORMATS`], which stream as server-sent events, and Ollama.
pub const ALL: [Format; 6] =
    [FORMATS[0], FORMATS[1], FORMATS[2], FORMATS[3], FORMATS[4], Format::Ollama];

pub const STEERINGS: [Steering; 3] = [Steering::Trim, Steering::Hint, Steering::Fixed];

/// The agent after `steps` of `search`, `commit`.
pub fn agent_after(steps: usize) -> Run<Agent> {
    let mut run = Agent::run();
    let calls = [Call::new("", "search", r#"{"query":"x"}"#), Call::new("", "commit", "")];
    assert!(dispatch(&mut run, &calls[..steps]).iter().all(Outcome::is_success));
    run
}

pub fn dispatch<R: Router>(run: &mut Run<R>, calls: &[Call<'_>]) -> Vec<Outcome> {
    pollster::block_on(run.dispatch_all(calls))
}

/// A first request, without tools.
pub fn request(format: Format) -> Value {
    let hello = json!([{ "role": "user", "content": "Hello" }]);
    match format {
        Format::OpenAiChat | Format::Ollama => json!({ "model": "m", "messages": hello }),
        Format::OpenAiResponses => json!({ "model": "m", "input": "Hello" }),
        Format::Anthropic => json!({ "model": "m", "max_tokens": 99, "messages": hello }),
        Format::Gemini => {
            json!({ "contents": [{ "role": "user", "parts": [{ "text": "Hello" }] }] })
        }
        _ => {
            json!({ "modelId": "m", "messages": [{ "role": "user", "content": [{ "text": "Hello" }] }] })
        }
    }
}

/// The conversation in a request.
pub fn history(request: &Value) -> &[Value] {
    ["messages", "input", "contents"].into_iter().find_map(|key| request[key].as_array()).unwrap()
}

/// A whole response that calls tools by name, with arguments written out as JSON text.
pub fn response(format: Format, calls: &[(&str, &str)]) -> String {
    let calls = calls.iter().enumerate().map(|(at, (name, json))| {
        let (id, name, text) = (json!(format!("call_{at}")), json!(name), json!(json));
        match format {
            Format::OpenAiChat => format!(
                r#"{{"id":{id},"type":"function","function":{{"name":{name},"arguments":{text}}}}}"#
            ),
            Format::OpenAiResponses => format!(
                r#"{{"type":"function_call","call_id":{id},"name":{name},"arguments":{text}}}"#
            ),
            Format::Anthropic => {
                format!(r#"{{"type":"tool_use","id":{id},"name":{name},"input":{json}}}"#)
            }
            Format::Gemini => format!(r#"{{"functionCall":{{"name":{name},"args":{json}}}}}"#),
            Format::Ollama => format!(r#"{{"function":{{"name":{name},"arguments":{json}}}}}"#),
            _ => format!(r#"{{"toolUse":{{"toolUseId":{id},"name":{name},"input":{json}}}}}"#),
        }
    });
    let shell = match format {
        Format::OpenAiChat => {
            r#"{"choices":[{"message":{"tool_calls":[CALLS]},"finish_reason":"tool_calls"}]}"#
        }
        Format::OpenAiResponses => r#"{"status":"completed","output":[CALLS]}"#,
        Format::Anthropic => r#"{"content":[CALLS],"stop_reason":"tool_use"}"#,
        Format::Gemini => r#"{"candidates":[{"content":{"parts":[CALLS]},"finishReason":"STOP"}]}"#,
        Format::Ollama => r#"{"message":{"tool_calls":[CALLS]},"done":true,"done_reason":"stop"}"#,
        _ => r#"{"output":{"message":{"content":[CALLS]}},"stopReason":"tool_use"}"#,
    };
    shell.replace("CALLS", &calls.collect::<Vec<_>>().join(","))
}

/// The whole response `body`, as it ends when the token limit is reached or a filter steps in.
pub fn ended_early(format: Format, body: &str, by_filter: bool) -> String {
    let mut body: Value = serde_json::from_str(body).unwrap();
    let pick = |limit: &str, filter: &str| json!(if by_filter { filter } else { limit });
    match format {
        Format::OpenAiChat => {
            body["choices"][0]["finish_reason"] = pick("length", "content_filter")
        }
        Format::OpenAiResponses => {
            body["status"] = "incomplete".into();
            body["incomplete_details"]["reason"] = pick("max_output_tokens", "content_filter");
        }
        Format::Anthropic => body["stop_reason"] = pick("max_tokens", "refusal"),
        Format::Gemini => {
            body["candidates"][0]["finishReason"] = pick("MAX_TOKENS", "MALFORMED_FUNCTION_CALL")
        }
        Format::Ollama => body["done_reason"] = pick("length", "something_new"),
        _ => body["stopReason"] = pick("max_tokens", "guardrail_intervened"),
    }
    body.to_string()
}

pub fn fixture(format: Format, extension: &str) -> String {
    let extension =
        if (format, extension) == (Format::Ollama, "sse") { "ndjson" } else { extension };
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/wire/fixtures");
    fs::read_to_string(folder.join(format!("{format}.{extension}"))).unwrap().replace("\r\n", "\n")
}

/// The JSON events of a format's streamed fixture.
pub fn events(format: Format) -> Vec<Value> {
    let stream = fixture(format, "sse");
    stream
        .lines()
        .filter_map(|line| serde_json::from_str(line.trim_start_matches("data: ")).ok())
        .collect()
}

/// The responses recorded from real providers, with their formats.
pub fn recordings() -> Vec<(Format, PathBuf)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/wire/recordings");
    let in_folder = |format: Format| {
        let files = fs::read_dir(root.join(format.to_string())).unwrap();
        files.map(move |file| (format, file.unwrap().path()))
    };
    let mut all: Vec<_> = FORMATS.into_iter().flat_map(in_folder).collect();
    all.retain(|(_, path)| !path.to_string_lossy().ends_with(".expected.json"));
    assert_eq!(all.len(), 50);
    all
}

pub fn read(format: Format, body: impl AsRef<[u8]>) -> Turn {
    Wire::new(format).read(body).unwrap()
}

pub fn read_events(format: Format, events: &[Value]) -> Result<Turn, Error> {
    let mut stream = Wire::new(format).stream();
    for event in events {
        stream.event(event.to_string())?;
    }
    stream.finish()
}

pub fn read_sse(wire: Wire, chunks: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Turn, Error> {
    let mut stream = wire.stream();
    let mut text = String::new();
    for chunk in chunks {
        text += stream.sse(chunk)?;
    }
    stream.finish().inspect(|turn| assert!(turn.text().starts_with(&text)))
}

/// Each call as `name arguments`, with `!` before one that was cut off.
pub fn calls(turn: &Turn) -> Vec<String> {
    let show = |call: &Call<'_>| {
        format!("{}{} {}", if call.is_cut_off() { "!" } else { "" }, call.name(), call.arguments())
    };
    turn.calls().iter().map(show).collect()
}

/// Dispatches the turn's calls, answers them in `request`, and tells which succeeded.
pub fn play(wire: Wire, run: &mut Run<Agent>, turn: &Turn, request: &mut Value) -> Vec<bool> {
    let outcomes = dispatch(run, turn.calls());
    wire.answer(turn, &outcomes, request).unwrap();
    outcomes.iter().map(Outcome::is_success).collect()
}

/// The whole response `body`, with each value put at its JSON pointer, whose parent must exist.
pub fn edited(body: impl AsRef<str>, edits: &[(&str, Value)]) -> String {
    let mut body: Value = serde_json::from_str(body.as_ref()).unwrap();
    for (pointer, value) in edits {
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        body.pointer_mut(parent).unwrap()[key] = value.clone();
    }
    body.to_string()
}

/// Where [`response`] has the object that holds the first call's name.
pub fn first_call(format: Format) -> &'static str {
    match format {
        Format::OpenAiChat => "/choices/0/message/tool_calls/0/function",
        Format::OpenAiResponses => "/output/0",
        Format::Anthropic => "/content/0",
        Format::Gemini => "/candidates/0/content/parts/0/functionCall",
        Format::Ollama => "/message/tool_calls/0/function",
        _ => "/output/message/content/0/toolUse",
    }
}

pub const SEARCH: (&str, &str) = ("search", r#"{"query":"x"}"#);
