//! Finds the calls and results in a message, however they are spelt, so that none passes unread.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{
    Format,
    json::{is_blank, items, text},
};

/// Whose way of writing a call or a result this is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Spelling<'a> {
    Of(Format),
    /// The messages of Vercel's AI SDK.
    AiSdk,
    /// Nobody's that we read, with the word that gave it away.
    Unknown(&'a str),
}

/// Keys under which frameworks keep a provider's message inside a record of their own.
const WRAPPERS: [&str; 6] = ["message", "content", "data", "kwargs", "payload", "item"];

/// The spelling of each call and result in `message`.
pub(super) fn spellings(message: &Value) -> Vec<Spelling<'_>> {
    let mut found = Vec::from_iter(of_message(message));
    // What a tool returned may look like anything.
    if message["tool_call_id"].is_null() {
        found.extend(items(&message["content"]).iter().filter_map(of_block));
        found.extend(items(&message["parts"]).iter().filter_map(of_part));
        let wraps = |key: &&str| message[key].is_object() && !spellings(&message[key]).is_empty();
        found.extend(WRAPPERS.into_iter().find(wraps).map(Spelling::Unknown));
    }
    found
}

/// The name of a call that may belong to a group of tools, as `crm.review`: no router has that name.
pub(super) fn qualified(group: &str, name: &str) -> String {
    // OpenAI puts a deferred tool in a namespace of its own name, and other tools in `functions`.
    match group {
        _ if group.is_empty() || group == name || group == "functions" => name.to_owned(),
        _ => format!("{group}.{name}"),
    }
}

/// The calls among a response's `items` that the server ran itself, since it gives their outputs too.
pub(super) fn answered_ids<'a>(items: impl Iterator<Item = &'a Value>) -> BTreeSet<String> {
    let outputs = items.filter(|item| item["type"] == "function_call_output");
    let ids = outputs.map(|output| text(&output["call_id"])).filter(|id| !id.is_empty());
    ids.map(str::to_owned).collect()
}

fn of_message(message: &Value) -> Option<Spelling<'_>> {
    let is_result = matches!(text(&message["role"]), "tool" | "function");
    if matches!(text(&message["type"]), "function_call" | "function_call_output" | "mcp_call") {
        Some(Spelling::Of(Format::OpenAiResponses))
    } else if !is_blank(&message["tool_calls"])
        || !is_blank(&message["function_call"])
        || (is_result && !message["parts"].is_array())
    {
        Some(Spelling::Of(Format::OpenAiChat))
    } else if !items(&message["toolInvocations"]).is_empty() {
        Some(Spelling::AiSdk)
    } else {
        unknown(message)
    }
}

fn of_block(block: &Value) -> Option<Spelling<'_>> {
    match text(&block["type"]) {
        "tool_use" | "tool_result" | "mcp_tool_use" | "mcp_tool_result" => {
            Some(Spelling::Of(Format::Anthropic))
        }
        "tool-call" | "tool-result" => Some(Spelling::AiSdk),
        _ if block["toolUse"].is_object() || block["toolResult"].is_object() => {
            Some(Spelling::Of(Format::Bedrock))
        }
        _ => unknown(block),
    }
}

fn of_part(part: &Value) -> Option<Spelling<'_>> {
    let has = |keys: &[&str]| keys.iter().any(|key| part[key].is_object());
    if has(&["functionCall", "function_call", "functionResponse", "function_response"]) {
        Some(Spelling::Of(Format::Gemini))
    } else if is_ui_call(part) {
        Some(Spelling::AiSdk)
    } else if has(&["toolCall", "tool_call", "toolResponse", "tool_response"])
        && part["type"].is_null()
    {
        // A built-in tool, which Gemini ran itself.
        None
    } else {
        unknown(part)
    }
}

/// Whether this part of one of the AI SDK's UI messages is a call, which holds its result too.
pub(super) fn is_ui_call(part: &Value) -> bool {
    let kind = text(&part["type"]);
    kind == "dynamic-tool" || kind.starts_with("tool-")
}

fn unknown(piece: &Value) -> Option<Spelling<'_>> {
    let labels = ["type", "role", "kind", "part_kind"].into_iter().map(|key| text(&piece[key]));
    let fields = piece.as_object().into_iter().flatten();
    let keys = fields.filter(|(key, value)| names_a_call(key) && !is_blank(value));
    let mut words = labels.filter(|label| names_a_call(label)).chain(keys.map(|(key, _)| &**key));
    words.next().map(Spelling::Unknown)
}

/// Whether `word` is `tool_call`, `functionResult` or the like, in any case and with any joints.
fn names_a_call(word: &str) -> bool {
    const ENDINGS: [&str; 9] = [
        "call",
        "use",
        "invocation",
        "result",
        "response",
        "return",
        "calloutput",
        "callresult",
        "callresponse",
    ];
    if word.len() > 32 || !word.starts_with(['t', 'T', 'f', 'F']) {
        return false;
    }
    let word = word.replace(['_', '-'], "").to_ascii_lowercase();
    let ending = word.strip_prefix("tool").or(word.strip_prefix("function"));
    ending.is_some_and(|ending| ENDINGS.contains(&ending.trim_end_matches('s')))
}
