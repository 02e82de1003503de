//! One outcome as a provider's tool result.

use serde_json::{Value, json};

use super::media::{Attached, attach};
use crate::Outcome;
use crate::wire::{Format, Wire, turn::ReturnAddress};

pub(super) fn write(wire: &Wire, call: &ReturnAddress, outcome: &Outcome) -> Value {
    let (id, succeeded) = (&call.id, outcome.is_success());
    let Attached { parts, notes } = attach(wire, id, outcome.media());
    let said = [outcome.content(), &notes].concat();
    let before = |first: Value, rest: Vec<Value>| Value::from_iter([first].into_iter().chain(rest));
    match wire.format {
        Format::OpenAiChat => json!({ "role": "tool", "tool_call_id": id, "content": said }),
        Format::OpenAiResponses => {
            let output = match parts.is_empty() {
                true => said.into(),
                false => before(json!({ "type": "input_text", "text": said }), parts),
            };
            json!({ "type": "function_call_output", "call_id": id, "output": output })
        }
        Format::Anthropic => {
            let content = match parts.is_empty() {
                true => not_blank(&said).into(),
                false => before(json!({ "type": "text", "text": not_blank(&said) }), parts),
            };
            json!({ "type": "tool_result", "tool_use_id": id, "content": content, "is_error": !succeeded })
        }
        Format::Gemini => {
            let response = match Some(outcome.to_value()).filter(survives_gemini) {
                _ if !succeeded => json!({ "error": said }),
                Some(output) if notes.is_empty() => json!({ "output": output }),
                _ => json!({ "output": said }),
            };
            let mut answer = json!({ "name": call.name, "response": response });
            if !id.is_empty() {
                answer["id"] = id.as_str().into();
            }
            if !parts.is_empty() {
                answer["parts"] = parts.into();
            }
            json!({ "functionResponse": answer })
        }
        Format::Bedrock => {
            let content = before(json!({ "text": not_blank(&said) }), parts);
            let mut answer = json!({ "toolUseId": id, "content": content });
            if wire.result_status {
                answer["status"] = if succeeded { "success" } else { "error" }.into();
            }
            json!({ "toolResult": answer })
        }
        Format::Ollama => {
            let mut answer = json!({ "role": "tool", "tool_name": call.name, "content": said });
            if !id.is_empty() {
                answer["tool_call_id"] = id.as_str().into();
            }
            if !parts.is_empty() {
                answer["images"] = parts.into();
            }
            answer
        }
    }
}

/// Gemini takes `$ref` for a reference to a file, and keeps every number as a double.
fn survives_gemini(value: &Value) -> bool {
    match value {
        Value::Object(fields) => {
            !fields.contains_key("$ref") && fields.values().all(survives_gemini)
        }
        Value::Array(items) => items.iter().all(survives_gemini),
        Value::Number(number) => number.as_f64().is_some_and(|it| it.abs() < (1u64 << 53) as f64),
        _ => true,
    }
}

/// Anthropic and Bedrock reject blank text.
fn not_blank(content: &str) -> &str {
    if content.trim().is_empty() { "(no output)" } else { content }
}
