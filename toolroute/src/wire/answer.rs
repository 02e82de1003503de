//! Writing outcomes as a provider's tool results.

use serde_json::{Value, json};

use super::{Error, Format, Turn, Wire, turn::ReturnAddress};
use crate::{Outcome, text::Excerpt};

pub(super) fn append(
    wire: &Wire,
    turn: &Turn,
    outcomes: &[Outcome],
    request: &mut Value,
) -> Result<(), Error> {
    check(wire.format, turn, outcomes)?;
    let results = turn.addresses.iter().zip(outcomes);
    let results: Vec<Value> = results.map(|(call, outcome)| result(wire, call, outcome)).collect();
    // The server keeps such a conversation, and rejects items that it already has.
    let server_keeps_history =
        wire.format == Format::OpenAiResponses && !request["conversation"].is_null();
    let history = wire.format.history_mut(request)?;
    if server_keeps_history {
        history.clear();
    } else {
        history.extend_from_slice(&turn.messages);
    }
    match wire.format {
        _ if results.is_empty() => {}
        Format::OpenAiChat | Format::OpenAiResponses => history.extend(results),
        Format::Anthropic | Format::Bedrock => {
            history.push(json!({ "role": "user", "content": results }))
        }
        Format::Gemini => history.push(json!({ "role": "user", "parts": results })),
    }
    Ok(())
}

fn check(format: Format, turn: &Turn, outcomes: &[Outcome]) -> Result<(), Error> {
    let mut pairs = turn.calls.iter().zip(outcomes);
    let problem = if turn.format != format {
        format!("the turn was read as {} and cannot be answered as {format}", turn.format)
    } else if let Some(pending) = outcomes.iter().find(|outcome| outcome.is_pending()) {
        format!(
            "`{}` has no result yet; answer once the run is no longer paused",
            Excerpt::name(pending.name())
        )
    } else if outcomes.len() != turn.calls.len() {
        format!(
            "every call needs one outcome, but the turn has {} and {} were given",
            turn.calls.len(),
            outcomes.len()
        )
    } else if let Some(at) =
        pairs.position(|(call, outcome)| (call.id(), call.name()) != (outcome.id(), outcome.name()))
    {
        format!(
            "outcome {at} is not that of call {at}, `{}`; keep the order of the turn's calls",
            Excerpt::name(turn.calls[at].name())
        )
    } else {
        return Ok(());
    };
    Err(Error::request(problem))
}

fn result(wire: &Wire, call: &ReturnAddress, outcome: &Outcome) -> Value {
    let (id, succeeded) = (&call.id, outcome.is_success());
    match wire.format {
        Format::OpenAiChat => {
            json!({ "role": "tool", "tool_call_id": id, "content": outcome.content() })
        }
        Format::OpenAiResponses => {
            json!({ "type": "function_call_output", "call_id": id, "output": outcome.content() })
        }
        Format::Anthropic => {
            let content = not_blank(outcome.content());
            json!({ "type": "tool_result", "tool_use_id": id, "content": content, "is_error": !succeeded })
        }
        Format::Gemini => {
            let response = if succeeded {
                json!({ "output": outcome.to_value() })
            } else {
                json!({ "error": outcome.content() })
            };
            let mut answer = json!({ "name": call.name, "response": response });
            if !id.is_empty() {
                answer["id"] = id.as_str().into();
            }
            json!({ "functionResponse": answer })
        }
        Format::Bedrock => {
            let mut answer =
                json!({ "toolUseId": id, "content": [{ "text": not_blank(outcome.content()) }] });
            if wire.result_status {
                answer["status"] = if succeeded { "success" } else { "error" }.into();
            }
            json!({ "toolResult": answer })
        }
    }
}

/// Anthropic and Bedrock reject blank text.
fn not_blank(content: &str) -> &str {
    if content.trim().is_empty() { "(no output)" } else { content }
}
