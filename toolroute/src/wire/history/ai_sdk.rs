//! The calls and results in the messages of Vercel's AI SDK: model and UI messages, from version 4 on.

use serde_json::Value;

use super::transcript::{Fate, Transcript, content_text, value_text};
use crate::wire::{
    Error,
    json::{items, text},
    spelling::is_ui_call,
};

/// Reads the SDK's own parts of `message`, and tells whether it had any.
pub(super) fn read(log: &mut Transcript, message: &Value) -> Result<bool, Error> {
    let (by_assistant, mut found) = (message["role"] == "assistant", false);
    for part in items(&message["content"]) {
        let (id, name) = (&part["toolCallId"], text(&part["toolName"]));
        match text(&part["type"]) {
            "tool-call" => log.call(id, name, arguments(part)),
            "tool-result" => log.answer(id, name, result(part))?,
            "tool-approval-request" | "tool-approval-response" => {}
            _ => {
                log.ends_in_words = by_assistant;
                continue;
            }
        }
        found = true;
    }
    // Version 4 lists a UI message's calls twice: in `parts`, and in this older field.
    let parts = items(&message["parts"]);
    if !parts.iter().any(is_ui_call) {
        for call in items(&message["toolInvocations"]) {
            ui_call(log, call);
            log.ends_in_words = by_assistant && !text(&message["content"]).is_empty();
        }
    }
    for part in parts {
        if is_ui_call(part) {
            ui_call(log, part.get("toolInvocation").unwrap_or(part));
        } else if part["type"] == "text" {
            log.ends_in_words = by_assistant;
        }
    }
    Ok(found)
}

fn arguments(call: &Value) -> &Value {
    call.get("input").unwrap_or(&call["args"])
}

fn result(part: &Value) -> Fate {
    let output = part.get("output").unwrap_or(&part["result"]);
    match text(&part["output"]["type"]) {
        _ if part["isError"] == true => Fate::Failed,
        "error-text" | "error-json" => Fate::Failed,
        "execution-denied" => Fate::Refused,
        "text" | "json" => Fate::Returned(value_text(&output["value"])),
        "content" => Fate::Returned(content_text(&output["value"])),
        _ => Fate::Returned(value_text(output)),
    }
}

fn ui_call(log: &mut Transcript, call: &Value) {
    let name = call["toolName"].as_str().or(text(&call["type"]).strip_prefix("tool-"));
    let fate = match text(&call["state"]) {
        _ if call["preliminary"] == true => Fate::Open,
        "output-available" => Fate::Returned(value_text(&call["output"])),
        "result" => Fate::Returned(value_text(&call["result"])),
        "output-error" => Fate::Failed,
        "output-denied" => Fate::Refused,
        _ => Fate::Open,
    };
    log.ended(&call["toolCallId"], name.unwrap_or_default(), arguments(call), fate);
}
