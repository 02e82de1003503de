//! OpenAI Responses.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{
    judge::{Found, Judge},
    parts::{Gathered, Part, Parts},
    progress::Progress,
    reader::{Reader, reject_error, reject_misplaced_arguments},
    repeats::{LONGEST_NOTHING, fuller, says_nothing},
};
use crate::wire::{
    Ending, Error,
    json::{Path, argument_text, is_json, items, objects, text},
    spelling::answered_ids,
};

#[derive(Default)]
pub(super) struct Responses {
    items: Parts,
    /// The identities of the finished items, with how many had finished before the first of each.
    finished: BTreeMap<String, usize>,
}

impl Reader for Responses {
    fn verbatim(&self) -> &'static [Path] {
        &[
            &["arguments"],
            &["output", "arguments"],
            &["item", "arguments"],
            &["response", "output", "arguments"],
        ]
    }

    fn whole(&mut self, response: &Value, progress: &mut Progress) -> Result<bool, Error> {
        if !response["output"].is_array() {
            return Ok(false);
        }
        self.conclude(response, &response["status"], progress)?;
        Ok(true)
    }

    fn event(&mut self, event: &Value, progress: &mut Progress) -> Result<bool, Error> {
        let Some(kind) = text(&event["type"]).strip_prefix("response.") else { return Ok(false) };
        let (index, delta) = (&event["output_index"], text(&event["delta"]));
        match kind {
            "output_item.added" => {
                self.items.push(index, typed(&event["item"])?.clone(), false)?;
            }
            "output_item.done" => self.done(index, &event["item"], progress)?,
            "output_text.delta"
            | "refusal.delta"
            | "function_call_arguments.delta"
            | "reasoning_text.delta"
            | "reasoning_summary_text.delta" => {
                // The finished item repeats its deltas, so one whose start was lost can wait.
                if let Some(item) = self.items.get(index) {
                    if !kind.starts_with("reasoning") || item.json["type"] == "reasoning" {
                        item.pieces.push(delta);
                    }
                    if matches!(kind, "output_text.delta" | "refusal.delta") {
                        progress.text.push_str(delta);
                    }
                }
            }
            // Some servers give the arguments nowhere else.
            "function_call_arguments.done" => {
                if let Some(item) = self.items.get(index)
                    && says_nothing(item.pieces.joined())
                {
                    item.pieces.push(&argument_text(&event["arguments"]));
                }
            }
            "completed" | "incomplete" | "failed" => {
                let response = &event["response"];
                reject_error(response)?;
                let status = match text(&response["status"]) {
                    "incomplete" => "incomplete",
                    _ => kind,
                };
                self.conclude(response, &status.into(), progress)?;
            }
            _ => progress.identify(&event["response"]["id"]),
        }
        Ok(true)
    }

    fn weight(&self) -> usize {
        self.items.weight()
    }

    fn finish(self: Box<Self>, judge: &mut Judge) -> Result<Vec<Value>, Error> {
        let mut turn = Vec::new();
        let outputs = self.items.list.iter().filter(|part| part.closed);
        let answered = answered_ids(outputs.map(|part| &part.json));
        for (Gathered { json: mut item, pieces, closed }, last) in self.items.drain() {
            if item["type"] == "reasoning" {
                note_reasoning(&item, &pieces, judge);
            }
            match text(&item["type"]) {
                "function_call" if !answered.contains(text(&item["call_id"])) => {
                    reject_misplaced_arguments(&item, "arguments")?;
                    let given = argument_text(&item["arguments"]);
                    let arguments = if closed { fuller(given, pieces) } else { pieces };
                    let open = match text(&item["status"]) {
                        "incomplete" => true,
                        // A call from a program says this while the program waits for its result.
                        "in_progress" => !judge.is_complete() || !is_json(&arguments),
                        _ => false,
                    };
                    let Some(echo) = judge.call(Found {
                        id: text(&item["call_id"]),
                        group: text(&item["namespace"]),
                        name: text(&item["name"]),
                        arguments,
                        open: open || !closed,
                        last,
                    }) else {
                        continue;
                    };
                    item["call_id"] = echo.id.into();
                    item["name"] = echo.name.into();
                    item["arguments"] = echo.text.into();
                    if echo.cut_off {
                        item["status"] = "incomplete".into();
                    }
                }
                _ if closed => judge.restore(&mut item, "arguments")?,
                "message" if !pieces.is_empty() => {
                    item["status"] = "incomplete".into();
                    item["content"] =
                        json!([{ "type": "output_text", "text": pieces, "annotations": [] }]);
                }
                // Unfinished reasoning has only part of its encrypted content.
                _ => continue,
            }
            turn.push(item);
        }
        // Reasoning is rejected without the item that it led to.
        while judge.ended_early() && turn.last().is_some_and(|item| item["type"] == "reasoning") {
            turn.pop();
        }
        Ok(turn)
    }
}

impl Responses {
    fn done(&mut self, index: &Value, item: &Value, progress: &mut Progress) -> Result<(), Error> {
        // Some servers number every item 0: a finished item is replaced only by its own repeat.
        let same = |part: &Part| ["id", "call_id"].iter().all(|key| part.json[key] == item[key]);
        let position = match self.items.position(index) {
            Some(at) if !self.items.list[at].closed || same(&self.items.list[at]) => at,
            _ => self.items.push(index, Value::Null, false)?,
        };
        let part = &mut self.items.list[position];
        let streamed = !part.pieces.joined().is_empty() || part.closed;
        if item["type"] == "message" && !streamed {
            progress.text.push_str(&said(item));
        }
        if items(&item["content"]).iter().any(|part| !text(&part["refusal"]).is_empty()) {
            progress.refuse();
        }
        let before = std::mem::replace(&mut part.json, typed(item)?.clone());
        // Some servers do not repeat what came with the start.
        if item["type"] == "function_call" && before["call_id"] == item["call_id"] {
            if !streamed && argument_text(&item["arguments"]).is_empty() {
                part.json["arguments"] = before["arguments"].clone();
            }
            if item["namespace"].is_null() && before["namespace"].is_string() {
                part.json["namespace"] = before["namespace"].clone();
            }
        }
        part.closed = true;
        let earlier = self.finished.len();
        self.finished.entry(identity(item)).or_insert(earlier);
        Ok(())
    }

    /// Takes the final response: its ending, and whichever items the stream did not finish.
    fn conclude(
        &mut self,
        response: &Value,
        status: &Value,
        progress: &mut Progress,
    ) -> Result<(), Error> {
        progress.identify(&response["id"]);
        if status == "failed" {
            return Err(Error::provider(&"the response failed, with no reason given".into()));
        }
        // Items of this response may share an identity, and must not hide each other.
        let streamed = self.finished.len();
        for (index, item) in objects(response, "output")?.iter().enumerate() {
            let index = Value::from(index);
            let taken = self.items.get(&index).is_some_and(|part| part.closed);
            if let Some(part) = self.items.get(&index)
                && item["type"] == "function_call"
                && part.json["call_id"] == item["call_id"]
                && text(&part.json["arguments"]).len() <= LONGEST_NOTHING
                && says_nothing(&argument_text(&part.json["arguments"]))
                && says_nothing(part.pieces.joined())
            {
                // The final response may be the first to hold the arguments.
                part.json["arguments"] = item["arguments"].clone();
            }
            if !taken && self.finished.get(&identity(item)).is_none_or(|&at| at >= streamed) {
                self.done(&index, item, progress)?;
            }
        }
        progress.end(&response["incomplete_details"]["reason"], |reason| match reason {
            "max_output_tokens" | "max_tokens" | "length" => Ending::Truncated,
            _ => Ending::Blocked,
        });
        progress.end(status, |status| match status {
            "completed" => Ending::Complete,
            "incomplete" => Ending::Truncated,
            "queued" | "in_progress" => Ending::Pending,
            _ => Ending::Dropped,
        });
        Ok(())
    }
}

/// An item without a type might be a call, so it cannot be skipped.
fn typed(item: &Value) -> Result<&Value, Error> {
    item["type"]
        .as_str()
        .map(|_| item)
        .ok_or_else(|| Error::malformed("an output item has no `type`"))
}

/// What tells an item of the final response from those already streamed.
fn identity(item: &Value) -> String {
    let id = if item["type"] == "function_call" { &item["call_id"] } else { &item["id"] };
    format!("{} {id}", item["type"])
}

/// An item has its reasoning in full or as a summary. One that is unfinished has only its deltas.
fn note_reasoning(item: &Value, deltas: &str, judge: &mut Judge) {
    match [items(&item["content"]), items(&item["summary"])].into_iter().find(|it| !it.is_empty()) {
        Some(blocks) => blocks.iter().for_each(|block| judge.reasoned(text(&block["text"]))),
        None => judge.reasoned(deltas),
    }
}

fn said(message: &Value) -> String {
    let parts = items(&message["content"]).iter();
    parts.flat_map(|part| [text(&part["text"]), text(&part["refusal"])]).collect()
}
