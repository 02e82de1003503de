//! OpenAI Chat Completions, and the quirks of compatible servers.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{
    judge::{Found, Judge},
    parts::{Part, Parts},
    progress::Progress,
    reader::{Reader, reject_error},
    room::weight,
};
use crate::wire::{
    Ending, Error,
    json::{Path, append, argument_text, extend, field, is_blank, items, objects, remove, text},
};

#[derive(Default)]
pub(super) struct Chat {
    /// The assistant's message without its calls.
    message: Value,
    calls: Parts,
    by_id: BTreeMap<String, usize>,
    /// The call that the latest delta added to.
    current: Option<usize>,
}

impl Reader for Chat {
    fn verbatim(&self) -> &'static [Path] {
        &[
            &["choices", "message", "tool_calls", "function", "arguments"],
            &["choices", "delta", "tool_calls", "function", "arguments"],
        ]
    }

    fn whole(&mut self, response: &Value, progress: &mut Progress) -> Result<bool, Error> {
        let Some(choice) = objects(response, "choices")?.first() else { return Ok(false) };
        progress.identify(&response["id"]);
        end(choice, progress)?;
        let message = &choice["message"];
        self.merge(message, progress);
        for call in objects(message, "tool_calls")? {
            let position = self.calls.push(&Value::Null, json!({}), true)?;
            self.add_to_call(position, call);
        }
        Ok(message.is_object())
    }

    fn event(&mut self, chunk: &Value, progress: &mut Progress) -> Result<bool, Error> {
        progress.identify(&chunk["id"]);
        let mut choices = objects(chunk, "choices")?.iter();
        if let Some(choice) = choices.find(|choice| is_blank(&choice["index"])) {
            let delta = &choice["delta"];
            self.merge(delta, progress);
            for piece in objects(delta, "tool_calls")? {
                let position = match self.continued_by(piece) {
                    Some(position) => position,
                    None => self.calls.push(&piece["index"], json!({}), true)?,
                };
                self.add_to_call(position, piece);
                // Some servers give a reason after each call, which says nothing of the next one.
                let function = &piece["function"];
                if !is_blank(&function["name"]) || !argument_text(&function["arguments"]).is_empty()
                {
                    progress.ending.take_if(|ending| *ending == Ending::Complete);
                }
            }
            end(choice, progress)?;
        }
        Ok(chunk["choices"].is_array())
    }

    fn weight(&self) -> usize {
        self.calls.weight() + weight(&self.message)
    }

    fn finish(self: Box<Self>, judge: &mut Judge) -> Result<Vec<Value>, Error> {
        let mut calls = Vec::new();
        for (position, (Part { json: mut call, pieces, .. }, last)) in
            self.calls.drain().enumerate()
        {
            remove(&mut call, "index");
            if call["type"] == "custom" {
                remove(&mut call, "function");
            } else {
                let echo = judge.call(Found {
                    id: text(&call["id"]),
                    name: text(&call["function"]["name"]),
                    arguments: pieces,
                    open: false,
                    last: last || self.current == Some(position),
                });
                call["id"] = echo.id.into();
                call["type"] = "function".into();
                call["function"] = json!({ "name": echo.name, "arguments": echo.text });
            }
            calls.push(call);
        }

        let mut message = self.message;
        *field(&mut message, "role") = "assistant".into();
        if !calls.is_empty() {
            message["tool_calls"] = calls.into();
            field(&mut message, "content");
        } else if is_blank(&message["content"]) && is_blank(&message["audio"]) {
            // Without calls, a message must have content.
            match message["refusal"].clone() {
                Value::Null => return Ok(Vec::new()),
                refusal => message["content"] = refusal,
            }
        }
        Ok(vec![message])
    }
}

impl Chat {
    /// Adds everything but the calls of a message or a delta.
    fn merge(&mut self, delta: &Value, progress: &mut Progress) {
        for (key, piece) in delta.as_object().into_iter().flatten() {
            // DeepSeek wants its reasoning back even when it is empty.
            if is_blank(piece) && !(key == "reasoning_content" && piece.is_string()) {
                continue;
            }
            // Groq's notes on a response are no fields of a request.
            if matches!(&**key, "tool_calls" | "index" | "channel" | "executed_tools") {
                continue;
            }
            let target = field(&mut self.message, key);
            match (&**key, piece) {
                ("content", _) => merge_content(target, piece, &mut progress.text),
                ("refusal", Value::String(piece)) => {
                    progress.text.push_str(piece);
                    append(target, piece);
                }
                ("reasoning" | "reasoning_content" | "reasoning_text", Value::String(piece)) => {
                    append(target, piece);
                }
                ("reasoning_details", Value::Array(details)) => {
                    details.iter().for_each(|detail| merge_detail(target, detail));
                }
                (_, Value::Array(more)) => extend(target, more),
                _ => overlay(target, piece),
            }
        }
    }

    /// The call that `piece` belongs to, if it does not start one.
    fn continued_by(&self, piece: &Value) -> Option<usize> {
        let (index, id) = (&piece["index"], text(&piece["id"]));
        let position = if index.is_null() { self.current } else { self.calls.position(index) }?;
        let call = &self.calls.list[position];
        let known_id = text(&call.json["id"]);
        if !id.is_empty() && !known_id.is_empty() && id != known_id {
            let earlier = self.by_id.get(id).copied();
            let same_index = |&at: &usize| {
                index.is_null() || self.calls.list[at].json["index"].as_u64().unwrap_or(0) == *index
            };
            return earlier.filter(same_index);
        }
        // With no ids to tell calls apart, a name after finished arguments starts the next one.
        let name = text(&piece["function"]["name"]);
        let starts_another = known_id.is_empty()
            && !name.is_empty()
            && call.pieces.ends_with('}')
            && (call.json["function"]["name"] != name
                || argument_text(&piece["function"]["arguments"]).starts_with('{'));
        (!starts_another).then_some(position)
    }

    fn add_to_call(&mut self, position: usize, piece: &Value) {
        self.current = Some(position);
        let call = &mut self.calls.list[position];
        for (key, value) in piece.as_object().into_iter().flatten() {
            match &**key {
                _ if is_blank(value) => {}
                "function" => {
                    call.pieces.push_str(&argument_text(&value["arguments"]));
                    let name = field(field(&mut call.json, key), "name");
                    // Some servers repeat the name in every delta, and some split it.
                    if *name != value["name"] {
                        append(name, text(&value["name"]));
                    }
                }
                "custom" => {
                    for part in ["name", "input"] {
                        append(field(field(&mut call.json, key), part), text(&value[part]));
                    }
                }
                "id" => {
                    let id = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
                    self.by_id.insert(id.clone(), position);
                    call.json["id"] = id.into();
                }
                _ => overlay(field(&mut call.json, key), value),
            }
        }
    }
}

fn end(choice: &Value, progress: &mut Progress) -> Result<(), Error> {
    reject_error(choice)?;
    if choice["finish_reason"] == "error" {
        return Err(Error::provider(&"the response ended with the reason `error`".into()));
    }
    let reason = text(&choice["finish_reason"]);
    progress.unsure |= !reason.is_empty() && meaning(reason).is_none();
    // OpenRouter can say `tool_calls` of a response that its upstream cut off.
    for key in ["finish_reason", "native_finish_reason"] {
        progress.end(&choice[key], |reason| meaning(reason).unwrap_or(Ending::Complete));
    }
    Ok(())
}

/// Gateways pass on their upstream's word, so this knows those of the other formats too.
fn meaning(reason: &str) -> Option<Ending> {
    Some(match &*reason.to_ascii_lowercase() {
        "stop" | "tool_calls" | "function_call" | "tool_use" | "end_turn" | "eos" => {
            Ending::Complete
        }
        "length"
        | "model_length"
        | "max_tokens"
        | "max_output_tokens"
        | "incomplete"
        | "model_context_window_exceeded" => Ending::Truncated,
        "content_filter"
        | "refusal"
        | "safety"
        | "guardrail_intervened"
        | "malformed_function_call" => Ending::Blocked,
        "abort" | "error" | "insufficient_system_resource" => Ending::Dropped,
        _ => return None,
    })
}

/// Content is text, or a list of parts where a model (Mistral's) thinks aloud; a stream mixes both.
fn merge_content(content: &mut Value, piece: &Value, shown: &mut String) {
    let part = |text: &Value| json!({ "type": "text", "text": text });
    if let Value::String(new) = piece {
        shown.push_str(new);
        let Value::Array(parts) = content else { return append(content, new) };
        match parts.last_mut() {
            Some(last) if last["type"] == "text" => append(field(last, "text"), new),
            _ => parts.push(part(piece)),
        }
    } else {
        if content.is_string() {
            *content = json!([part(content)]);
        }
        let texts = items(piece).iter().filter(|part| part["type"] == "text");
        shown.extend(texts.map(|part| text(&part["text"])));
        extend(content, items(piece));
    }
}

/// OpenRouter streams one block of reasoning as many details, and signs it in the last.
fn merge_detail(details: &mut Value, piece: &Value) {
    let continues = |last: &&mut Value| {
        (last["type"] == "reasoning.text" || last["type"] == "reasoning.summary")
            && ["type", "index"].iter().all(|key| last[key] == piece[key])
            && text(&last["signature"]).is_empty()
    };
    let last = details.as_array_mut().and_then(|details| details.last_mut());
    let Some(last) = last.filter(continues) else {
        return extend(details, std::slice::from_ref(piece));
    };
    for (key, value) in piece.as_object().into_iter().flatten() {
        match &**key {
            "text" | "summary" => append(field(last, key), text(value)),
            _ if !is_blank(value) => *field(last, key) = value.clone(),
            _ => {}
        }
    }
}

fn overlay(target: &mut Value, piece: &Value) {
    match piece {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, value)| overlay(field(target, key), value));
        }
        _ => target.clone_from(piece),
    }
}
