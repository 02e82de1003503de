//! Adding a turn and its results to a request.

mod echo;
mod media;
mod result;

use serde_json::{Value, json};

use self::echo::Echo;
use super::{
    Ending, Error, Format, Turn, Wire,
    json::{extend, field, items, remove},
};
use crate::{Outcome, text::Excerpt};

pub(super) fn append(
    wire: &Wire,
    turn: &Turn,
    outcomes: &[Outcome],
    request: &mut Value,
) -> Result<(), Error> {
    let format = wire.format;
    check(format, turn, outcomes)?;
    format.history_mut(request)?;
    let stored = follow_stored_turn(turn, request);
    let continued = format == Format::Gemini && remove(request, "continuationToken").is_some();
    let history = format.history_mut(request)?;

    let Echo { mut messages, addresses } = Echo::new(turn, outcomes, (!stored).then_some(history));
    let results = addresses.into_iter().zip(outcomes).map(|((address, repeated), outcome)| {
        let mut result = result::write(wire, &address, outcome);
        if let Some((key, value)) = repeated {
            result[key] = value;
        }
        result
    });
    let results: Vec<Value> = results.collect();
    // Results move the conversation on, so after them there is nothing to continue.
    let continues = turn.ending == Ending::Paused && results.is_empty();

    if continued && let Some(mut begun) = history.pop_if(|last| last["role"] == "model") {
        messages.iter().for_each(|more| extend(field(&mut begun, "parts"), items(&more["parts"])));
        messages = vec![begun];
    }
    if stored {
        // The server rejects what it already has.
        history.clear();
    } else {
        history.append(&mut messages);
    }
    match format {
        _ if results.is_empty() => {}
        Format::OpenAiChat | Format::OpenAiResponses | Format::Ollama => history.extend(results),
        Format::Anthropic | Format::Bedrock => {
            history.push(json!({ "role": "user", "content": results }))
        }
        Format::Gemini => history.push(json!({ "role": "user", "parts": results })),
    }
    match (format, turn.handle.as_deref()) {
        (Format::Gemini, Some(token)) if continues => request["continuationToken"] = token.into(),
        // As an object, it also names the user's skills.
        (Format::Anthropic, Some(id)) => match &mut request["container"] {
            Value::Object(container) => drop(container.insert("id".into(), id.into())),
            container => *container = id.into(),
        },
        _ => {}
    }
    Ok(())
}

/// Whether the server holds the conversation up to this turn. If so, `request` now goes on from there.
fn follow_stored_turn(turn: &Turn, request: &mut Value) -> bool {
    let link = match turn.format {
        Format::OpenAiResponses if !request["conversation"].is_null() => return true,
        // A response that is not stored cannot be named, so the request stays with the one before.
        Format::OpenAiResponses if request["store"] != false => "/previous_response_id",
        Format::Anthropic => "/thread/previous_message_id",
        _ => return false,
    };
    match (request.pointer_mut(link), &turn.id) {
        (Some(Value::String(previous)), Some(id)) if turn.ending != Ending::Dropped => {
            previous.clone_from(id);
            true
        }
        _ => false,
    }
}

pub(super) fn say(format: Format, text: &str, request: &mut Value) -> Result<(), Error> {
    let history = format.history_mut(request)?;
    match format {
        Format::Gemini => {
            history.push(json!({ "role": "user", "parts": [{ "text": text }] }));
            remove(request, "continuationToken");
        }
        // It takes no two messages of one role in a row.
        Format::Bedrock => match history.last_mut().filter(|last| last["role"] == "user") {
            Some(last) => extend(field(last, "content"), &[json!({ "text": text })]),
            None => history.push(json!({ "role": "user", "content": [{ "text": text }] })),
        },
        _ => history.push(json!({ "role": "user", "content": text })),
    }
    Ok(())
}

fn check(format: Format, turn: &Turn, outcomes: &[Outcome]) -> Result<(), Error> {
    let mut pairs = turn.calls.iter().zip(outcomes);
    let problem = if turn.format != format {
        format!("the turn was read as {} and cannot be answered as {format}", turn.format)
    } else if turn.ending == Ending::Pending {
        "the response is not finished; fetch it by the turn's id, and answer what that gives".into()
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
        // An outcome has the tool's own name, where the call had it in a wrapper.
        pairs.position(|(call, it)| {
            call.id() != it.id() || !call.name().contains(it.name())
        })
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
