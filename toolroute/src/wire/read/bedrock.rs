//! Bedrock Converse.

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
    json::{Path, append, argument_text, extend, field, items, objects, text},
};

#[derive(Default)]
pub(super) struct Bedrock {
    blocks: Parts,
}

impl Reader for Bedrock {
    fn verbatim(&self) -> &'static [Path] {
        &[
            &["output", "message", "content", "toolUse", "input"],
            &["contentBlockStart", "start", "toolUse", "input"],
            &["contentBlockDelta", "delta", "toolUse", "input"],
        ]
    }

    fn whole(&mut self, response: &Value, progress: &mut Progress) -> Result<bool, Error> {
        let message = &response["output"]["message"];
        for block in objects(message, "content")? {
            progress.text.push_str(text(&block["text"]));
            let cited = items(&block["citationsContent"]["content"]);
            progress.text.extend(cited.iter().map(|part| text(&part["text"])));
            self.blocks.push(&Value::Null, block.clone(), true)?;
        }
        progress.end(&response["stopReason"], meaning);
        Ok(message.is_object())
    }

    fn event(&mut self, event: &Value, progress: &mut Progress) -> Result<bool, Error> {
        let mut known = false;
        for (kind, body) in event.as_object().into_iter().flatten() {
            let index = &body["contentBlockIndex"];
            match &**kind {
                "messageStart" => {}
                "contentBlockStart" => {
                    self.blocks.push(index, body["start"].clone(), false)?;
                }
                "contentBlockDelta" => self.add(index, &body["delta"], progress)?,
                "contentBlockStop" => self.blocks.close(index),
                "messageStop" => progress.end(&body["stopReason"], meaning),
                _ if kind.ends_with("Exception") => {
                    return Err(Error::provider(
                        &json!({ "code": kind, "message": body["message"] }),
                    ));
                }
                _ => continue,
            }
            known = true;
        }
        Ok(known)
    }

    fn weight(&self) -> usize {
        self.blocks.weight()
    }

    fn finish(self: Box<Self>, judge: &mut Judge) -> Result<Vec<Value>, Error> {
        let mut content = Vec::new();
        for (Gathered { json: mut block, pieces, closed }, last) in self.blocks.drain() {
            judge.reasoned(text(&block["reasoningContent"]["reasoningText"]["text"]));
            let unfinished = !closed || (last && judge.ended_early());
            let keep = if let Some(call) = block.get_mut("toolUse") {
                if !pieces.is_empty() {
                    *field(call, "input") = fuller(pieces, text(&call["input"]).to_owned()).into();
                }
                if call["type"] != "server_tool_use" {
                    reject_misplaced_arguments(call, "input")?;
                    let Some(echo) = judge.call(Found {
                        id: text(&call["toolUseId"]),
                        group: "",
                        name: text(&call["name"]),
                        // A call without arguments streams no input at all.
                        arguments: call["input"].as_str().unwrap_or("{}").to_owned(),
                        open: !closed,
                        last,
                    }) else {
                        continue;
                    };
                    // Without `type`: responses can say `tool_use`, which requests do not allow.
                    *call =
                        json!({ "toolUseId": echo.id, "name": echo.name, "input": echo.object });
                    true
                } else if unfinished {
                    false
                } else {
                    judge.restore(call, "input")?;
                    if field(call, "input").is_null() {
                        call["input"] = json!({});
                    }
                    true
                }
            } else if let Some(said) = block.get("text") {
                !text(said).trim().is_empty()
            } else {
                !unfinished && block.as_object().is_some_and(|block| !block.is_empty())
            };
            content.extend(keep.then_some(block));
        }
        // Claude rejects a message that ends in reasoning.
        while judge.ended_early()
            && content.last().is_some_and(|block| block["reasoningContent"].is_object())
        {
            content.pop();
        }
        let message =
            (!content.is_empty()).then(|| json!({ "role": "assistant", "content": content }));
        Ok(message.into_iter().collect())
    }
}

impl Bedrock {
    fn add(&mut self, index: &Value, delta: &Value, progress: &mut Progress) -> Result<(), Error> {
        // Text and reasoning have no start event.
        if self.blocks.position(index).is_none() && delta["toolUse"].is_null() {
            self.blocks.push(index, json!({}), false)?;
        }
        let Part { json: block, pieces, .. } = self.blocks.reopen(index)?;
        pieces.push(&argument_text(&delta["toolUse"]["input"]));
        if let Some(said) = delta["text"].as_str() {
            progress.text.push_str(said);
            append(field(block, "text"), said);
        }
        if let Some(parts) = delta["toolResult"].as_array() {
            extend(field(field(block, "toolResult"), "content"), parts);
        }
        for (key, piece) in delta["reasoningContent"].as_object().into_iter().flatten() {
            let reasoning = field(block, "reasoningContent");
            match (&**key, piece.as_str()) {
                ("redactedContent", Some(piece)) => append(field(reasoning, key), piece),
                ("text" | "signature", Some(piece)) => {
                    let reasoning = field(reasoning, "reasoningText");
                    // `text` is required even where only a signature arrives.
                    append(field(reasoning, "text"), "");
                    append(field(reasoning, key), piece);
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// A partial `input` still parses, so a reason that we do not know counts as a bad one.
fn meaning(reason: &str) -> Ending {
    match reason {
        "end_turn" | "tool_use" | "stop_sequence" => Ending::Complete,
        "max_tokens" | "model_context_window_exceeded" => Ending::Truncated,
        _ => Ending::Blocked,
    }
}
