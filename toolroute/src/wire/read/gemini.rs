//! Gemini `generateContent`, with Vertex's streamed arguments.

use serde_json::{Value, json};

use super::{
    judge::{Found, Judge},
    parts::{Gathered, Parts},
    progress::Progress,
    reader::{Reader, reject_error, reject_misplaced_arguments},
    room::weight,
};
use crate::text::Excerpt;
use crate::wire::{
    Ending, Error,
    json::{Path, append, camel_case, field, is_blank, objects, parse, text},
};

/// The most steps in the path of a streamed argument.
const MAX_STEPS: usize = 100;

/// The most steps in all such paths together: two bytes of path can cost a whole object.
const MAX_TOTAL_STEPS: usize = 100_000;

#[derive(Default)]
pub(super) struct Gemini {
    parts: Parts,
    /// The call whose arguments are being streamed.
    streaming: Option<Streaming>,
    /// The latest argument path. The pieces of a long string repeat it, and count once.
    path: String,
    total_steps: usize,
}

struct Streaming {
    position: usize,
    arguments: Value,
    /// The latest value is a string with more to come.
    mid_value: bool,
}

impl Reader for Gemini {
    fn verbatim(&self) -> &'static [Path] {
        &[
            &["candidates", "content", "parts", "functionCall", "args"],
            &["candidates", "content", "parts", "function_call", "args"],
        ]
    }

    fn respell(&self, response: &mut Value) {
        respell(response);
    }

    fn whole(&mut self, response: &Value, progress: &mut Progress) -> Result<bool, Error> {
        // Without `alt=sse`, the streaming endpoint answers with a list of its events.
        let Some(events) = response.as_array() else { return self.event(response, progress) };
        let mut known = false;
        for event in events {
            reject_error(event)?;
            known |= self.event(event, progress)?;
        }
        progress.ending.get_or_insert(Ending::Dropped);
        Ok(known)
    }

    fn event(&mut self, response: &Value, progress: &mut Progress) -> Result<bool, Error> {
        progress.identify(&response["responseId"]);
        progress.end(&response["promptFeedback"]["blockReason"], |_| Ending::Blocked);
        let mut candidates = objects(response, "candidates")?.iter();
        let Some(candidate) = candidates.find(|candidate| is_blank(&candidate["index"])) else {
            return Ok(progress.ending.is_some());
        };
        for part in objects(&candidate["content"], "parts")? {
            if part["functionCall"].is_object() {
                self.add_call(part)?;
            } else {
                self.add_other(part, progress)?;
            }
        }
        progress.hand_on(&candidate["continuationToken"]);
        // The older SDKs dump the reason as its number.
        let reason = match &candidate["finishReason"] {
            reason if *reason == 0 || reason == "FINISH_REASON_UNSPECIFIED" => Value::Null,
            reason if *reason == 1 => "STOP".into(),
            reason if *reason == 2 => "MAX_TOKENS".into(),
            Value::Number(number) => number.to_string().into(),
            reason => reason.clone(),
        };
        progress.end(&reason, |reason| match reason {
            "CONTINUATION" => Ending::Paused,
            // An undeclared tool is the guard's to refuse.
            "STOP" | "UNEXPECTED_TOOL_CALL" => Ending::Complete,
            "MAX_TOKENS" => Ending::Truncated,
            _ => Ending::Blocked,
        });
        Ok(true)
    }

    fn weight(&self) -> usize {
        self.parts.weight() + self.streaming.as_ref().map_or(0, |call| weight(&call.arguments))
    }

    fn finish(mut self: Box<Self>, judge: &mut Judge) -> Result<Vec<Value>, Error> {
        // The closing part can be missing from a turn that ended well.
        self.settle(judge.is_complete());
        let thoughts = self.parts.list.iter().filter(|part| part.json["thought"] == true);
        judge.reasoned(&String::from_iter(thoughts.map(|part| text(&part.json["text"]))));
        let mut parts = Vec::new();
        for (Gathered { json: mut part, closed, .. }, last) in self.parts.drain() {
            if let Some(call) = part.get_mut("functionCall").filter(|call| call.is_object()) {
                reject_misplaced_arguments(call, "args")?;
                let Some(echo) = judge.call(Found {
                    id: text(&call["id"]),
                    group: "",
                    name: text(&call["name"]),
                    arguments: call["args"].as_str().unwrap_or("{}").to_owned(),
                    open: !closed,
                    last,
                }) else {
                    continue;
                };
                *call = json!({ "name": echo.name, "args": echo.object });
                if !echo.id.is_empty() {
                    call["id"] = echo.id.into();
                }
            }
            parts.push(part);
        }
        let content = (!parts.is_empty()).then(|| json!({ "role": "model", "parts": parts }));
        Ok(content.into_iter().collect())
    }
}

impl Gemini {
    fn add_other(&mut self, part: &Value, progress: &mut Progress) -> Result<(), Error> {
        let said = text(&part["text"]);
        if part["thought"] != true {
            progress.text.push_str(said);
        }
        // A signature must stay on the very part that it came on, so only bare text is joined.
        let is_bare = |part: &Value| {
            part.as_object().into_iter().flatten().all(|(key, _)| key == "text" || key == "thought")
        };
        match self.parts.list.last_mut().map(|last| &mut last.json) {
            _ if is_bare(part) && said.is_empty() => {}
            Some(last) if is_bare(part) && is_bare(last) && last["thought"] == part["thought"] => {
                append(field(last, "text"), said);
            }
            _ => {
                self.parts.push(&Value::Null, part.clone(), true)?;
            }
        }
        Ok(())
    }

    fn add_call(&mut self, part: &Value) -> Result<(), Error> {
        let call = &part["functionCall"];
        let continues = call["willContinue"] == true;
        let pieces = objects(call, "partialArgs")?;
        let streamed = continues || !pieces.is_empty();
        if !is_blank(&call["name"]) || (self.streaming.is_none() && !is_blank(call)) {
            self.settle(true);
            let position = self.parts.push(&Value::Null, part.clone(), !streamed)?;
            if streamed {
                let given = call["args"].as_str().unwrap_or("{}");
                let arguments = parse(given.as_bytes(), &[])?;
                self.path.clear();
                self.streaming = Some(Streaming { position, arguments, mid_value: false });
            }
        }
        let Some(streaming) = &mut self.streaming else { return Ok(()) };
        if let Some(signature) = part.get("thoughtSignature") {
            self.parts.list[streaming.position].json["thoughtSignature"] = signature.clone();
        }
        for piece in pieces {
            let path = text(&piece["jsonPath"]);
            if path != self.path {
                path.clone_into(&mut self.path);
                self.total_steps += path.matches(['.', '[']).count();
            }
            if self.total_steps > MAX_TOTAL_STEPS {
                return Err(Error::limit(format_args!(
                    "{MAX_TOTAL_STEPS} steps in all argument paths"
                )));
            }
            let target = locate(&mut streaming.arguments, path)?;
            match piece["stringValue"].as_str() {
                Some(more) => append(target, more),
                None => match piece.get("numberValue").or(piece.get("boolValue")) {
                    Some(value) => target.clone_from(value),
                    None if piece.get("nullValue").is_some() => *target = Value::Null,
                    None => {}
                },
            }
            streaming.mid_value = piece["willContinue"] == true;
        }
        if !continues {
            self.settle(true);
        }
        Ok(())
    }

    /// Ends the streamed call, which is whole if it `ended_well` between two values.
    fn settle(&mut self, ended_well: bool) {
        if let Some(Streaming { position, arguments, mid_value }) = self.streaming.take() {
            let part = &mut self.parts.list[position];
            part.closed = ended_well && !mid_value;
            part.json["functionCall"]["args"] = arguments.to_string().into();
        }
    }
}

/// Google's Python SDK dumps a response in snake case, with `null` for each field that it lacks.
fn respell(value: &mut Value) {
    const OURS: [&str; 7] = [
        "candidates",
        "content",
        "parts",
        "functionCall",
        "partialArgs",
        "promptFeedback",
        "usageMetadata",
    ];
    match value {
        Value::Array(items) => items.iter_mut().for_each(respell),
        Value::Object(fields) => fields.retain(|key, field| !field.is_null() || key == "nullValue"),
        _ => {}
    }
    camel_case(value);
    for key in OURS {
        value.get_mut(key).into_iter().for_each(respell);
    }
}

/// The place that a path such as `$.stops[0]['zip code']` names, made if it is new.
fn locate<'a>(mut place: &'a mut Value, path: &str) -> Result<&'a mut Value, Error> {
    let bad =
        || Error::malformed(format!("cannot follow the argument path `{}`", Excerpt::name(path)));
    let mut rest = path.strip_prefix('$').ok_or_else(bad)?;
    for _ in 0..=MAX_STEPS {
        if rest.is_empty() {
            return Ok(place);
        } else if let Some(after) = rest.strip_prefix('.') {
            let key;
            (key, rest) = after.split_at(after.find(['.', '[']).unwrap_or(after.len()));
            place = field(place, key);
        } else if let Some(after) = rest.strip_prefix("['").or(rest.strip_prefix("[\"")) {
            let key;
            (key, rest) = quoted(after, rest.as_bytes()[1].into()).ok_or_else(bad)?;
            place = field(place, &key);
        } else {
            let digits;
            (digits, rest) =
                rest.strip_prefix('[').and_then(|after| after.split_once(']')).ok_or_else(bad)?;
            let index: usize = digits.parse().map_err(|_| bad())?;
            if place.is_null() {
                *place = json!([]);
            }
            let list = place.as_array_mut().ok_or_else(bad)?;
            if index == list.len() {
                list.push(Value::Null);
            }
            place = list
                .get_mut(index)
                .ok_or_else(|| Error::limit("one new list item per argument piece"))?;
        }
    }
    Err(Error::limit(format_args!("{MAX_STEPS} steps in an argument path")))
}

/// Reads a key up to its closing `quote` and bracket, and returns it with the rest of the path.
fn quoted(path: &str, quote: char) -> Option<(String, &str)> {
    let mut literal = String::from('"');
    let mut chars = path.chars();
    loop {
        match chars.next()? {
            c if c == quote => break,
            '"' => literal.push_str("\\\""),
            '\\' => match chars.next()? {
                '\'' => literal.push('\''),
                escaped => literal.extend(['\\', escaped]),
            },
            c => literal.push(c),
        }
    }
    literal.push('"');
    Some((serde_json::from_str(&literal).ok()?, chars.as_str().strip_prefix(']')?))
}
