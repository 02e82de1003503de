//! Reading a recorded conversation into the records of an audit.

mod ai_sdk;
mod one_pass;
mod providers;
mod transcript;

use std::time::SystemTime;

use serde_json::Value;

use self::one_pass::parse;
use self::transcript::Transcript;
use super::{
    Error, Format,
    json::{Path, items, text},
    spelling::{Spelling, spellings},
};
use crate::{audit::Record, text::Excerpt};

/// Each path four times: in a bare list of messages, and in each kind of request.
macro_rules! paths {
    ($([$($key:literal),+]),+ $(,)?) => {
        &[$(
            &[$($key),+], &["messages", $($key),+], &["input", $($key),+], &["contents", $($key),+]
        ),+]
    };
}

/// Where a message of any format holds arguments.
const ARGUMENTS: &[Path] = paths![
    ["tool_calls", "function", "arguments"],
    ["function_call", "arguments"],
    ["arguments"],
    ["content", "input"],
    ["content", "args"],
    ["content", "toolUse", "input"],
    ["parts", "functionCall", "args"],
    ["parts", "function_call", "args"],
    ["parts", "input"],
    ["parts", "toolInvocation", "args"],
    ["toolInvocations", "args"],
];

const FIELDS: [&str; 3] = ["messages", "input", "contents"];

pub(super) fn records(
    format: Format,
    json: &[u8],
    failed: &dyn Fn(&str) -> bool,
) -> Result<Vec<Record<'static>>, Error> {
    let log = parse(json, ARGUMENTS)?;
    let own = log.get(format.history_field()).unwrap_or(&log);
    // Read in the wrong format, a history seems to have no calls, and would pass any audit.
    check_spellings(format, own.as_array().map_or_else(|| any_messages(&log), Vec::as_slice))?;
    transcribe(format, &log, failed, &|_| None)
}

pub(super) fn records_in_any_format(
    json: &[u8],
    failed: &dyn Fn(&str) -> bool,
    time: &dyn Fn(&Value) -> Option<SystemTime>,
) -> Result<Vec<Record<'static>>, Error> {
    let log = parse(json, ARGUMENTS)?;
    let format = recognise(&log)?;
    // The list that showed the format must be the one that is read.
    match log[format.history_field()].as_array() {
        Some(own) if !std::ptr::eq(&own[..], any_messages(&log)) => check_spellings(format, own)?,
        _ => {}
    }
    transcribe(format, &log, failed, time)
}

fn transcribe(
    format: Format,
    log: &Value,
    failed: &dyn Fn(&str) -> bool,
    time: &dyn Fn(&Value) -> Option<SystemTime>,
) -> Result<Vec<Record<'static>>, Error> {
    let field = format.history_field();
    let messages = match log.get(field).unwrap_or(log) {
        Value::Array(messages) => &messages[..],
        Value::String(_) if log.is_object() && format == Format::OpenAiResponses => &[],
        _ => {
            return Err(Error::malformed(format!(
                "expected a list of messages, or an object with one in `{field}`"
            )));
        }
    };
    let mut transcript = Transcript::default();
    for (at, message) in messages.iter().enumerate() {
        providers::read(&mut transcript, format, message)
            .map_err(|error| Error::malformed(format!("message {}: {error}", at + 1)))?;
        transcript.date(|| time(message));
    }
    Ok(transcript.into_records(failed))
}

pub(super) fn format_of(json: &[u8]) -> Result<Format, Error> {
    recognise(&parse(json, ARGUMENTS)?)
}

fn recognise(log: &Value) -> Result<Format, Error> {
    let field = FIELDS.into_iter().find(|field| log[field].is_array());
    if field.is_none() && !log.is_array() && !log["input"].is_string() {
        return Err(Error::malformed(
            "expected a list of messages, or an object with one in `messages`, `input` or `contents`",
        ));
    }
    let messages = any_messages(log);
    let by_calls = messages.iter().flat_map(spellings).find_map(reader_of);
    let is_gemini = |message: &Value| {
        message["parts"].is_array() && matches!(text(&message["role"]), "" | "model")
    };
    let format = by_calls.unwrap_or_else(|| match field {
        Some("messages") => Format::OpenAiChat,
        Some("contents") => Format::Gemini,
        _ if log.is_object() => Format::OpenAiResponses,
        _ if messages.iter().any(is_gemini) => Format::Gemini,
        _ if messages.iter().any(|item| item["type"].is_string()) => Format::OpenAiResponses,
        _ => Format::OpenAiChat,
    });
    check_spellings(format, messages).map(|()| format)
}

fn any_messages(log: &Value) -> &[Value] {
    items(FIELDS.into_iter().map(|field| &log[field]).find(|list| list.is_array()).unwrap_or(log))
}

/// The format whose reader takes this spelling.
fn reader_of(spelling: Spelling<'_>) -> Option<Format> {
    match spelling {
        Spelling::Of(format) => Some(format),
        Spelling::AiSdk => Some(Format::OpenAiChat),
        Spelling::Unknown(_) => None,
    }
}

fn check_spellings(format: Format, messages: &[Value]) -> Result<(), Error> {
    let mut has_own = false;
    for (at, message) in messages.iter().enumerate() {
        for spelling in spellings(message) {
            let problem = match (spelling, reader_of(spelling)) {
                (Spelling::Unknown(word), _) => format!(
                    "message {}: its `{}` holds a call or a result in no format that can be read",
                    at + 1,
                    Excerpt::name(word)
                ),
                (_, Some(other)) if other != format.family() && has_own => format!(
                    "message {}: it is in the {other} format, and earlier calls are in {format}",
                    at + 1
                ),
                (_, Some(other)) if other != format.family() => {
                    format!("the history's calls are in the {other} format, not {format}")
                }
                _ => {
                    has_own = true;
                    continue;
                }
            };
            return Err(Error::malformed(problem));
        }
    }
    Ok(())
}
