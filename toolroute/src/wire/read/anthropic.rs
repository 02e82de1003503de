//! Anthropic Messages.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{
    judge::{Found, Judge},
    parts::{Gathered, Part, Parts},
    progress::Progress,
    reader::{Reader, reject_misplaced_arguments},
    repeats::fuller,
};
use crate::wire::{
    Ending, Error,
    json::{Path, append, extend, field, objects, text},
};

#[derive(Default)]
pub(super) struct Anthropic {
    blocks: Parts,
    has_calls: bool,
}

impl Reader for Anthropic {
    fn verbatim(&self) -> &'static [Path] {
        &[&["content", "input"], &["message", "content", "input"], &["content_block", "input"]]
    }

    fn whole(&mut self, message: &Value, progress: &mut Progress) -> Result<bool, Error> {
        progress.identify(&message["id"]);
        progress.hand_on(&message["container"]["id"]);
        for (index, block) in objects(message, "content")?.iter().enumerate() {
            self.begin(&index.into(), block, true, progress)?;
        }
        progress.end(&message["stop_reason"], meaning);
        Ok(message["content"].is_array())
    }

    fn event(&mut self, event: &Value, progress: &mut Progress) -> Result<bool, Error> {
        let (index, delta) = (&event["index"], &event["delta"]);
        match text(&event["type"]) {
            // Calls made from code execution arrive whole, in here.
            "message_start" => {
                // A gateway that starts again may repeat a call under a new id.
                let id = text(&event["message"]["id"]);
                if self.has_calls && id != progress.id {
                    return Err(Error::malformed("a second message begins after a call"));
                }
                self.whole(&event["message"], progress)?;
            }
            "content_block_start" => self.begin(index, &event["content_block"], false, progress)?,
            "content_block_delta" => add(self.blocks.reopen(index)?, delta, progress),
            "content_block_stop" => self.blocks.close(index),
            "message_delta" => {
                progress.hand_on(&delta["container"]["id"]);
                progress.end(&delta["stop_reason"], meaning);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn weight(&self) -> usize {
        self.blocks.weight()
    }

    fn finish(self: Box<Self>, judge: &mut Judge) -> Result<Vec<Value>, Error> {
        let mut content = Vec::new();
        let mut blocks: Vec<_> = self.blocks.drain().collect();
        drop_declined(&mut blocks);
        for (Gathered { json: mut block, pieces, closed }, last) in blocks {
            if !pieces.is_empty() {
                block["input"] = fuller(pieces, text(&block["input"]).to_owned()).into();
            }
            judge.reasoned(text(&block["thinking"]));
            let keep = match text(&block["type"]) {
                "tool_use" => {
                    reject_misplaced_arguments(&block, "input")?;
                    let Some(echo) = judge.call(Found {
                        id: text(&block["id"]),
                        group: text(&block["toolset_name"]),
                        name: text(&block["name"]),
                        arguments: text(&block["input"]).to_owned(),
                        open: !closed,
                        last,
                    }) else {
                        continue;
                    };
                    block["id"] = echo.id.into();
                    block["name"] = echo.name.into();
                    block["input"] = echo.object;
                    true
                }
                // Blank text is rejected, and so is thinking that lacks its signature.
                "text" => !text(&block["text"]).trim().is_empty(),
                _ if !closed || (last && judge.ended_early() && awaits_more(&block)) => false,
                _ => judge.restore(&mut block, "input").map(|()| true)?,
            };
            content.extend(keep.then_some(block));
        }
        while judge.ended_early() && content.last().is_some_and(awaits_more) {
            content.pop();
        }
        let message =
            (!content.is_empty()).then(|| json!({ "role": "assistant", "content": content }));
        Ok(message.into_iter().collect())
    }
}

impl Anthropic {
    fn begin(
        &mut self,
        index: &Value,
        block: &Value,
        closed: bool,
        progress: &mut Progress,
    ) -> Result<(), Error> {
        if !block["type"].is_string() {
            return Err(Error::malformed("a content block has no `type`"));
        }
        if block["type"] == "text" {
            progress.text.push_str(text(&block["text"]));
        }
        self.has_calls |= block["type"] == "tool_use";
        self.blocks.push(index, block.clone(), closed).map(drop)
    }
}

fn add(block: &mut Part, delta: &Value, progress: &mut Progress) {
    let json = &mut block.json;
    match text(&delta["type"]) {
        "text_delta" => {
            progress.text.push_str(text(&delta["text"]));
            append(field(json, "text"), text(&delta["text"]));
        }
        "input_json_delta" => block.pieces.push(text(&delta["partial_json"])),
        "thinking_delta" => append(field(json, "thinking"), text(&delta["thinking"])),
        "signature_delta" => json["signature"] = delta["signature"].clone(),
        "citations_delta" => {
            extend(field(json, "citations"), std::slice::from_ref(&delta["citation"]))
        }
        "compaction_delta" => {
            for key in ["content", "encrypted_content"] {
                json[key] = delta[key].clone();
            }
        }
        _ => {}
    }
}

/// Leaves out what a model began before it declined and another took over. Its text stays, since the
/// next one goes on from there, and so do the provider's own calls that got their results.
fn drop_declined(blocks: &mut Vec<(Gathered, bool)>) {
    let kind = |(block, _): &(Gathered, bool)| text(&block.json["type"]).to_owned();
    let Some(fallback) = blocks.iter().rposition(|block| kind(block) == "fallback") else { return };
    let answered = blocks.iter().map(|(block, _)| text(&block.json["tool_use_id"]).to_owned());
    let answered: BTreeSet<String> = answered.collect();
    let served = blocks.split_off(fallback);
    blocks.retain(|block| match &*kind(block) {
        "tool_use" | "thinking" | "redacted_thinking" | "connector_text" => false,
        "server_tool_use" | "mcp_tool_use" => answered.contains(text(&block.0.json["id"])),
        _ => true,
    });
    blocks.extend(served);
}

/// Whether a message may not end with this block.
fn awaits_more(block: &Value) -> bool {
    matches!(
        text(&block["type"]),
        "thinking" | "redacted_thinking" | "server_tool_use" | "mcp_tool_use"
    )
}

/// A partial `input` still parses, so a reason that we do not know counts as a bad one.
fn meaning(reason: &str) -> Ending {
    match reason {
        "end_turn" | "tool_use" | "stop_sequence" => Ending::Complete,
        "pause_turn" | "compaction" => Ending::Paused,
        "max_tokens" | "model_context_window_exceeded" => Ending::Truncated,
        _ => Ending::Blocked,
    }
}
