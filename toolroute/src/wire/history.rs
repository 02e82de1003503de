//! Reading a recorded conversation into the records of an audit.

use std::collections::{BTreeMap, VecDeque};

use serde_json::Value;

use super::{
    Error, Format,
    json::{Path, argument_text, items, objects, parse, plain_arguments, text},
};
use crate::{Call, audit::Record};

pub(super) fn records(
    format: Format,
    json: &[u8],
    failed: &dyn Fn(&str) -> bool,
) -> Result<Vec<Record<'static>>, Error> {
    let history = Transcript::read(format, json);
    // Read in the wrong format, a history seems to have no calls, and would pass any audit.
    if !history.as_ref().is_ok_and(|history| !history.calls.is_empty()) {
        let has_calls = |other: &Format| {
            Transcript::read(*other, json).is_ok_and(|history| !history.calls.is_empty())
        };
        if let Some(other) =
            Format::ALL.into_iter().filter(|other| *other != format).find(has_calls)
        {
            return Err(Error::malformed(format!(
                "the history's calls are in the {other} format, not {format}"
            )));
        }
    }
    let history = history?;
    let records = history.calls.into_iter().map(|(call, result)| match result {
        None => Record::unanswered(call),
        Some(result) if result.failed.unwrap_or_else(|| failed(&result.text)) => {
            Record::failed(call)
        }
        Some(result) => Record::succeeded(call, result.text),
    });
    Ok(records.chain(history.ends_in_answer.then(Record::final_answer)).collect())
}

struct Returned {
    text: String,
    /// The result's error flag, where it has one.
    failed: Option<bool>,
}

#[derive(Default)]
struct Transcript {
    calls: Vec<(Call<'static>, Option<Returned>)>,
    /// Calls by id and by name. Ids repeat, so each key holds only its latest turn's calls.
    waiting: BTreeMap<(PairedBy, String), VecDeque<usize>>,
    /// Where the calls of the assistant's latest turn begin.
    turn_start: usize,
    ends_in_answer: bool,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum PairedBy {
    Id,
    Name,
}

impl Transcript {
    fn read(format: Format, json: &[u8]) -> Result<Self, Error> {
        let log = parse(json, verbatim(format))?;
        let field = format.history_field();
        let messages = match log.get(field).unwrap_or(&log) {
            Value::Array(messages) => &messages[..],
            Value::String(_) if log.is_object() && format == Format::OpenAiResponses => &[],
            _ => {
                return Err(Error::malformed(format!(
                    "expected a list of messages, or an object with one in `{field}`"
                )));
            }
        };
        let mut history = Self::default();
        for (at, message) in messages.iter().enumerate() {
            let read = history.message(format, message);
            read.map_err(|error| Error::malformed(format!("message {}: {error}", at + 1)))?;
        }
        Ok(history)
    }

    fn message(&mut self, format: Format, message: &Value) -> Result<(), Error> {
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
            self.turn_start = self.calls.len();
        }
        match format {
            Format::OpenAiChat => self.chat(message)?,
            Format::OpenAiResponses => self.responses(message),
            Format::Anthropic => {
                items(&message["content"]).iter().for_each(|block| self.anthropic(block))
            }
            Format::Gemini => objects(message, "parts")?.iter().for_each(|part| self.gemini(part)),
            Format::Bedrock => {
                items(&message["content"]).iter().for_each(|block| self.bedrock(block))
            }
        }
        let by_assistant = matches!(role, "assistant" | "model");
        if !by_assistant && (!role.is_empty() || text(&message["type"]).ends_with("_output")) {
            self.turn_start = self.calls.len();
        }
        self.ends_in_answer = by_assistant && self.turn_start == self.calls.len();
        Ok(())
    }

    fn chat(&mut self, message: &Value) -> Result<(), Error> {
        for call in objects(message, "tool_calls")?.iter().filter(|call| call["type"] != "custom") {
            let function = call
                .get("function")
                .ok_or_else(|| Error::malformed("a tool call has no `function`"))?;
            self.call(&call["id"], &function["name"], &function["arguments"]);
        }
        // The form that `tool_calls` replaced.
        let function = &message["function_call"];
        if !text(&function["name"]).is_empty() {
            self.call(&Value::Null, &function["name"], &function["arguments"]);
        }
        if message["role"] == "tool" || message["role"] == "function" {
            self.answer(&message["tool_call_id"], &message["name"], &message["content"], None);
        }
        Ok(())
    }

    fn responses(&mut self, item: &Value) {
        match text(&item["type"]) {
            "function_call" => self.call(&item["call_id"], &item["name"], &item["arguments"]),
            "function_call_output" => {
                self.answer(&item["call_id"], &item["name"], &item["output"], None)
            }
            _ => {}
        }
    }

    fn anthropic(&mut self, block: &Value) {
        match text(&block["type"]) {
            "tool_use" => self.call(&block["id"], &block["name"], &block["input"]),
            "tool_result" => {
                let failed = block["is_error"].as_bool().or(status_failed(block));
                self.answer(&block["tool_use_id"], &Value::Null, &block["content"], failed);
            }
            _ => {}
        }
    }

    /// Google's Python SDK dumps these fields in snake case.
    fn gemini(&mut self, part: &Value) {
        let either = |keys: [&str; 2]| {
            keys.into_iter().map(|key| &part[key]).find(|value| value.is_object())
        };
        if let Some(call) = either(["functionCall", "function_call"]) {
            self.call(&call["id"], &call["name"], &call["args"]);
        }
        if let Some(result) = either(["functionResponse", "function_response"]) {
            let response = &result["response"];
            let output = response.get("output");
            let failed =
                if response["error"].is_null() { output.map(|_| false) } else { Some(true) };
            // That SDK wraps what a function returns in `result`.
            let wrapped = response
                .get("result")
                .filter(|_| response.as_object().is_some_and(|all| all.len() == 1));
            let output = output.or(wrapped).unwrap_or(response);
            let output = output.as_str().map_or_else(|| output.to_string(), str::to_owned);
            self.answer(&result["id"], &result["name"], &output.into(), failed);
        }
    }

    fn bedrock(&mut self, block: &Value) {
        let (call, result) = (&block["toolUse"], &block["toolResult"]);
        if call.is_object() && call["type"] != "server_tool_use" {
            self.call(&call["toolUseId"], &call["name"], &call["input"]);
        } else if result.is_object() {
            self.answer(
                &result["toolUseId"],
                &Value::Null,
                &result["content"],
                status_failed(result),
            );
        }
    }

    fn call(&mut self, id: &Value, name: &Value, arguments: &Value) {
        let (id, name) = (id_text(id), text(name).to_owned());
        for key in [(PairedBy::Id, id.clone()), (PairedBy::Name, name.clone())] {
            let waiting = self.waiting.entry(key).or_default();
            if waiting.back().is_some_and(|&latest| latest < self.turn_start) {
                waiting.clear();
            }
            waiting.push_back(self.calls.len());
        }
        self.calls.push((Call::new(id, name, plain_arguments(argument_text(arguments))), None));
    }

    /// Gives a result to the first unanswered call with its id or, lacking an id, its name.
    fn answer(&mut self, id: &Value, name: &Value, content: &Value, failed: Option<bool>) {
        let (id, name) = ((PairedBy::Id, id_text(id)), (PairedBy::Name, text(name).to_owned()));
        let by_name = !name.1.is_empty() && (id.1.is_empty() || !self.waiting.contains_key(&id));
        let Some(waiting) = self.waiting.get_mut(if by_name { &name } else { &id }) else { return };
        while let Some(position) = waiting.pop_front() {
            if let (_, result @ None) = &mut self.calls[position] {
                *result = Some(Returned { text: content_text(content), failed });
                return;
            }
        }
    }
}

fn verbatim(format: Format) -> &'static [Path] {
    // Each path twice: in a bare list of messages, and in a request.
    macro_rules! paths {
        ($field:literal: $([$($key:literal),+]),+) => { &[$(&[$($key),+], &[$field, $($key),+]),+] };
    }
    match format {
        Format::OpenAiChat => {
            paths!("messages": ["tool_calls", "function", "arguments"], ["function_call", "arguments"])
        }
        Format::OpenAiResponses => paths!("input": ["arguments"]),
        Format::Anthropic => paths!("messages": ["content", "input"]),
        Format::Gemini => {
            paths!("contents": ["parts", "functionCall", "args"], ["parts", "function_call", "args"])
        }
        Format::Bedrock => paths!("messages": ["content", "toolUse", "input"]),
    }
}

fn status_failed(result: &Value) -> Option<bool> {
    result["status"].as_str().map(|status| !matches!(status, "success" | "ok" | "completed"))
}

fn id_text(id: &Value) -> String {
    if id.is_number() { id.to_string() } else { text(id).to_owned() }
}

/// A result as text, whether it was logged as text, as parts or as the JSON that the tool returned.
fn content_text(content: &Value) -> String {
    let is_part = |part: &Value| {
        ["text", "json", "image", "document", "source", "image_url", "file_id"]
            .iter()
            .any(|key| part.get(key).is_some())
    };
    match content {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(parts) if parts.iter().any(is_part) => {
            let texts = parts.iter().map(|part| {
                part.get("json").map_or_else(|| text(&part["text"]).to_owned(), Value::to_string)
            });
            texts.collect()
        }
        json => json.to_string(),
    }
}
