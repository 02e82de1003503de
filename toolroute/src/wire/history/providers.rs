//! The calls and results in each provider's messages.

use serde_json::Value;

use super::{
    ai_sdk,
    transcript::{Fate, Transcript, content_text, value_text},
};
use crate::wire::{
    Error, Format,
    json::{is_blank, items, objects, text, value},
    spelling::qualified,
};

pub(super) fn read(log: &mut Transcript, format: Format, message: &Value) -> Result<(), Error> {
    let role = text(&message["role"]);
    let has_identity = match format {
        Format::OpenAiResponses => {
            !role.is_empty() || message["type"].is_string() || message["id"].is_string()
        }
        Format::Gemini => message["parts"].is_array() || !role.is_empty(),
        _ => !role.is_empty(),
    };
    if !has_identity {
        return Err(Error::malformed("it has no `role`"));
    }
    // Responses has an item for each call, and Gemini's SDKs log a stream chunk by chunk.
    if !matches!(format, Format::OpenAiResponses | Format::Gemini) {
        log.begin_turn();
    }
    let by_assistant = matches!(role, "assistant" | "model");
    log.ends_in_words = by_assistant;
    match format {
        Format::OpenAiResponses => responses(log, message)?,
        Format::Anthropic => anthropic(log, items(&message["content"]), by_assistant)?,
        Format::Gemini => {
            objects(message, "parts")?.iter().try_for_each(|part| gemini(log, part))?
        }
        Format::Bedrock => items(&message["content"])
            .iter()
            .try_for_each(|block| bedrock(log, block, by_assistant))?,
        _ => chat(log, message)?,
    }
    if !by_assistant && (!role.is_empty() || text(&message["type"]).ends_with("_output")) {
        log.begin_turn();
    }
    Ok(())
}

/// Chat Completions, and the two kinds of message that look like it: Ollama's and the AI SDK's.
fn chat(log: &mut Transcript, message: &Value) -> Result<(), Error> {
    let is_ai_sdk = message["tool_call_id"].is_null() && ai_sdk::read(log, message)?;
    let calls = objects(message, "tool_calls")?;
    for call in calls {
        if call["type"] == "custom" {
            log.skip(&call["id"]);
            continue;
        }
        let function = call
            .get("function")
            .ok_or_else(|| Error::malformed("a tool call has no `function`"))?;
        let group = function["namespace"].as_str().unwrap_or(text(&call["namespace"]));
        log.call(&call["id"], &qualified(group, text(&function["name"])), &function["arguments"]);
    }
    // The form that `tool_calls` replaced. Some servers write both.
    let function = &message["function_call"];
    if !text(&function["name"]).is_empty() && calls.iter().all(|it| it["function"] != *function) {
        log.call(&Value::Null, text(&function["name"]), &function["arguments"]);
    }
    if (message["role"] == "tool" || message["role"] == "function") && !is_ai_sdk {
        let name = message["name"].as_str().unwrap_or(text(&message["tool_name"]));
        let returned = content_text(&as_logged(&message["content"]));
        log.answer(&message["tool_call_id"], name, Fate::Returned(returned))?;
    }
    Ok(())
}

/// A result that was logged as JSON, with the fields that were mistaken for arguments parsed again.
fn as_logged(content: &Value) -> Value {
    let mut content = content.clone();
    let holders = match &mut content {
        Value::Array(items) => &mut items[..],
        one => std::slice::from_mut(one),
    };
    let restore = |field: Option<&mut Value>| {
        if let Some(field) = field
            && let Ok(parsed) = value(text(field))
        {
            *field = parsed;
        }
    };
    for holder in holders {
        restore(holder.get_mut("input"));
        restore(holder.get_mut("args"));
        restore(holder.pointer_mut("/toolUse/input"));
    }
    content
}

fn responses(log: &mut Transcript, item: &Value) -> Result<(), Error> {
    let name = qualified(text(&item["namespace"]), text(&item["name"]));
    let returned = || match text(&item["status"]) {
        "failed" => Fate::Failed,
        "in_progress" | "calling" | "incomplete" => Fate::Open,
        _ => Fate::Returned(content_text(&item["output"])),
    };
    match text(&item["type"]) {
        "function_call" => log.call(&item["call_id"], &name, &item["arguments"]),
        "function_call_output" => log.answer(&item["call_id"], &name, returned())?,
        "mcp_call" => {
            let fate = match returned() {
                _ if !is_blank(&item["error"]) => Fate::Failed,
                Fate::Returned(_) if item["output"].is_null() && item["status"].is_null() => {
                    Fate::Open
                }
                fate => fate,
            };
            log.ended(&item["id"], &name, &item["arguments"], fate);
        }
        _ => {}
    }
    Ok(())
}

fn anthropic(log: &mut Transcript, blocks: &[Value], by_assistant: bool) -> Result<(), Error> {
    // The calls of a model that then gave way to another were never run.
    let fallback = blocks.iter().rposition(|block| block["type"] == "fallback").unwrap_or(0);
    for (at, block) in blocks.iter().enumerate() {
        match text(&block["type"]) {
            "tool_use" if at < fallback => log.skip(&block["id"]),
            "tool_use" | "mcp_tool_use" => {
                let name = qualified(text(&block["toolset_name"]), text(&block["name"]));
                log.call(&block["id"], &name, &block["input"]);
            }
            // A compatible server may put the result of a tool of its own here.
            "tool_result" if by_assistant => {}
            "tool_result" | "mcp_tool_result" => {
                log.answer(&block["tool_use_id"], "", flagged(block))?
            }
            _ => log.ends_in_words = by_assistant,
        }
    }
    Ok(())
}

/// Google's Python SDK dumps these fields in snake case.
fn gemini(log: &mut Transcript, part: &Value) -> Result<(), Error> {
    let either =
        |keys: [&str; 2]| keys.into_iter().map(|key| &part[key]).find(|value| value.is_object());
    if let Some(call) = either(["functionCall", "function_call"]) {
        log.call(&call["id"], text(&call["name"]), &call["args"]);
    }
    let Some(result) = either(["functionResponse", "function_response"]) else { return Ok(()) };
    let response = &result["response"];
    // That SDK wraps what a function returns in `result`.
    let is_alone = |_: &&Value| response.as_object().is_some_and(|all| all.len() == 1);
    let fate = match response.get("output") {
        _ if !response["error"].is_null() => Fate::Failed,
        _ if result["willContinue"] == true || result["will_continue"] == true => Fate::Open,
        Some(output) => Fate::Succeeded(value_text(output)),
        None => {
            Fate::Returned(value_text(response.get("result").filter(is_alone).unwrap_or(response)))
        }
    };
    log.answer(&result["id"], text(&result["name"]), fate)
}

fn bedrock(log: &mut Transcript, block: &Value, by_assistant: bool) -> Result<(), Error> {
    let (call, result) = (&block["toolUse"], &block["toolResult"]);
    if call.is_object() && call["type"] != "server_tool_use" {
        log.call(&call["toolUseId"], text(&call["name"]), &call["input"]);
    // A built-in tool's result is in the assistant's own message.
    } else if result.is_object() && !by_assistant {
        log.answer(&result["toolUseId"], "", flagged(result))?;
    }
    Ok(())
}

/// A result of Anthropic or Bedrock, whose flag outranks its words.
fn flagged(result: &Value) -> Fate {
    let said = content_text(&result["content"]);
    match (result["is_error"].as_bool(), result["status"].as_str()) {
        (Some(true), _) => Fate::Failed,
        (_, Some("running" | "in_progress" | "pending")) => Fate::Open,
        (Some(false), _) | (_, Some("success" | "ok" | "completed")) => Fate::Succeeded(said),
        (None, Some(_)) => Fate::Failed,
        (None, None) => Fate::Returned(said),
    }
}
