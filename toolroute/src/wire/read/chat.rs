//! OpenAI Chat Completions, and the quirks of compatible servers.

use serde_json::{Value, json};

use super::{
    chat_calls::Calls,
    judge::Judge,
    progress::Progress,
    reader::{Reader, reject_error},
    room::weight,
};
use crate::wire::{
    Ending, Error,
    json::{Path, append, argument_text, extend, field, is_blank, items, objects, overlay, text},
};

#[derive(Default)]
pub(super) struct Chat {
    /// The assistant's message without its calls.
    message: Value,
    calls: Calls,
    /// The call in `function_call`, the form that `tool_calls` replaced.
    older: Calls,
    /// The latest whole message in a stream. Some servers put their calls only there.
    summary: Value,
}

impl Reader for Chat {
    fn verbatim(&self) -> &'static [Path] {
        &[
            &["choices", "message", "tool_calls", "function", "arguments"],
            &["choices", "delta", "tool_calls", "function", "arguments"],
            &["choices", "message", "function_call", "arguments"],
            &["choices", "delta", "function_call", "arguments"],
        ]
    }

    fn whole(&mut self, response: &Value, progress: &mut Progress) -> Result<bool, Error> {
        let [choice, others @ ..] = objects(response, "choices")? else { return Ok(false) };
        progress.identify(&response["id"]);
        end(choice, progress)?;
        let message = &choice["message"];
        self.merge(message, progress);
        self.add_whole_calls(message)?;
        // Copilot gives the text and each call a choice of its own.
        if choice["finish_reason"] == "tool_calls" && self.calls.is_empty() && self.older.is_empty()
        {
            for other in others {
                end(other, progress)?;
                self.add_whole_calls(&other["message"])?;
            }
        }
        Ok(message.is_object())
    }

    fn event(&mut self, chunk: &Value, progress: &mut Progress) -> Result<bool, Error> {
        progress.identify(&chunk["id"]);
        let mut choices = objects(chunk, "choices")?.iter();
        if let Some(choice) = choices.find(|choice| is_blank(&choice["index"])) {
            let (delta, message) = (&choice["delta"], &choice["message"]);
            // A server that cannot stream sends its whole response as one event.
            let is_whole = delta.is_null() && self.message.is_null();
            self.merge(if is_whole { message } else { delta }, progress);
            if !is_blank(&message["tool_calls"]) || older_call(message).is_some() {
                self.summary = message.clone();
            }
            let older = older_call(delta);
            let pieces = objects(delta, "tool_calls")?;
            pieces.iter().try_for_each(|piece| self.calls.add_piece(piece))?;
            older.iter().try_for_each(|piece| self.older.add_piece(piece))?;
            // Some servers give a reason after each call, which says nothing of the next one.
            if pieces.iter().chain(&older).any(|piece| says_something(&piece["function"])) {
                progress.ending.take_if(|ending| *ending == Ending::Complete);
            }
            end(choice, progress)?;
        }
        Ok(chunk["choices"].is_array())
    }

    fn weight(&self) -> usize {
        self.calls.weight() + self.older.weight() + weight(&self.message) + weight(&self.summary)
    }

    fn finish(mut self: Box<Self>, judge: &mut Judge) -> Result<Vec<Value>, Error> {
        if self.calls.is_empty() && self.older.is_empty() {
            let summary = self.summary.take();
            self.add_whole_calls(&summary)?;
        }
        let Self { mut message, mut calls, older, .. } = *self;
        calls.include(older);
        let calls = calls.finish(judge);
        reasoning(&message).into_iter().for_each(|block| judge.reasoned(&block));

        *field(&mut message, "role") = "assistant".into();
        if !calls.is_empty() {
            message["tool_calls"] = calls.into();
            field(&mut message, "content");
        } else if is_blank(&message["content"]) && is_blank(&message["audio"]) {
            // Without calls, a message must have content.
            match message["refusal"].clone() {
                Value::Null => return judge.reject_unread_calls(&message).map(|()| Vec::new()),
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
            if matches!(&**key, "tool_calls" | "index" | "channel" | "executed_tools")
                || (key == "function_call" && piece.is_object())
            {
                continue;
            }
            let target = field(&mut self.message, key);
            match (&**key, piece) {
                ("content", _) => merge_content(target, piece, &mut progress.text),
                ("refusal", Value::String(piece)) => {
                    progress.text.push_str(piece);
                    progress.refuse();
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

    fn add_whole_calls(&mut self, message: &Value) -> Result<(), Error> {
        objects(message, "tool_calls")?.iter().try_for_each(|call| self.calls.add_whole(call))?;
        older_call(message).map_or(Ok(()), |call| self.older.add_whole(&call))
    }
}

fn says_something(function: &Value) -> bool {
    !is_blank(&function["name"]) || !argument_text(&function["arguments"]).is_empty()
}

/// A message's `function_call`, as an item of `tool_calls`.
fn older_call(message: &Value) -> Option<Value> {
    let function = &message["function_call"];
    says_something(function).then(|| json!({ "function": function }))
}

/// The blocks of reasoning. Gateways give the same in several fields, so only one is read.
fn reasoning(message: &Value) -> Vec<String> {
    let plain = ["reasoning_content", "reasoning", "reasoning_text"].map(|key| text(&message[key]));
    if let Some(plain) = plain.into_iter().find(|plain| !plain.is_empty()) {
        return vec![plain.to_owned()];
    }
    let details = items(&message["reasoning_details"]).iter();
    let details = details.map(|detail| [text(&detail["text"]), text(&detail["summary"])].concat());
    let thoughts = items(&message["content"]).iter().flat_map(|part| items(&part["thinking"]));
    details.chain([thoughts.map(|thought| text(&thought["text"])).collect()]).collect()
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
