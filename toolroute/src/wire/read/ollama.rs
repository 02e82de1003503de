//! Ollama's `/api/chat`. A whole response is a stream of one event, and each call arrives whole.

use serde_json::{Value, json};

use super::{
    judge::{Found, Judge},
    parts::Parts,
    progress::Progress,
    reader::{Reader, reject_misplaced_arguments},
    room::weight,
};
use crate::wire::{
    Ending, Error,
    json::{Path, append, argument_text, extend, field, is_blank, objects, text},
};

#[derive(Default)]
pub(super) struct Ollama {
    /// The assistant's message without its calls.
    message: Value,
    calls: Parts,
}

impl Reader for Ollama {
    fn verbatim(&self) -> &'static [Path] {
        &[&["message", "tool_calls", "function", "arguments"]]
    }

    fn whole(&mut self, response: &Value, progress: &mut Progress) -> Result<bool, Error> {
        let known = self.event(response, progress)?;
        progress.ending.get_or_insert(Ending::Dropped);
        Ok(known)
    }

    fn event(&mut self, event: &Value, progress: &mut Progress) -> Result<bool, Error> {
        let (Some(message), Some(done)) = (event["message"].as_object(), event["done"].as_bool())
        else {
            return Ok(false);
        };
        for (key, piece) in message.iter().filter(|(_, piece)| !is_blank(piece)) {
            match (&**key, piece) {
                ("tool_calls" | "role", _) => {}
                ("content" | "thinking", Value::String(piece)) => {
                    append(field(&mut self.message, key), piece);
                    if key == "content" {
                        progress.text.push_str(piece);
                    }
                }
                (_, Value::Array(more)) => extend(field(&mut self.message, key), more),
                _ => field(&mut self.message, key).clone_from(piece),
            }
        }
        for call in objects(&event["message"], "tool_calls")? {
            progress.ending.take_if(|ending| *ending == Ending::Complete);
            self.calls.push(&Value::Null, call.clone(), true)?;
        }
        if done {
            progress.end(&event["done_reason"], |reason| match reason {
                "stop" | "load" | "unload" => Ending::Complete,
                "length" => Ending::Truncated,
                _ => Ending::Blocked,
            });
            progress.ending.get_or_insert(Ending::Complete);
        }
        Ok(true)
    }

    fn weight(&self) -> usize {
        self.calls.weight() + weight(&self.message)
    }

    fn finish(self: Box<Self>, judge: &mut Judge) -> Result<Vec<Value>, Error> {
        let mut message = self.message;
        judge.reasoned(text(&message["thinking"]));
        for (part, last) in self.calls.drain() {
            let function = &part.json["function"];
            reject_misplaced_arguments(function, "arguments")?;
            let Some(echo) = judge.call(Found {
                id: text(&part.json["id"]),
                group: "",
                name: text(&function["name"]),
                arguments: argument_text(&function["arguments"]),
                open: false,
                last,
            }) else {
                continue;
            };
            let mut call = json!({ "function": { "name": echo.name, "arguments": echo.object } });
            if !echo.id.is_empty() {
                call["id"] = echo.id.into();
            }
            extend(field(&mut message, "tool_calls"), &[call]);
        }
        if message.is_null() {
            return Ok(Vec::new());
        }
        message["role"] = "assistant".into();
        if message["content"].is_null() {
            message["content"] = "".into();
        }
        Ok(vec![message])
    }
}
