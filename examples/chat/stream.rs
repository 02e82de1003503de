//! Writes one answer as the chunks of the AI SDK's UI message stream.
//!
//! Text and progress go out as they come. Calls and results go out once they are stored, as the
//! difference between two views, so the client never shows a step that a crash could take back.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::feed::Feed;
use crate::view::View;

pub struct Writer {
    feed: Arc<Feed>,
    /// The answer's place among the chat's messages.
    place: usize,
    /// Its parts, as the client has them.
    sent: Vec<Value>,
    run: Value,
    in_step: bool,
    in_text: bool,
}

impl Writer {
    pub fn new(feed: Arc<Feed>, chat: &str, place: usize) -> Self {
        // By this id, a client that resumes replaces the part of the answer that it was given.
        feed.send(json!({"type": "start", "messageId": format!("{chat}-{place}")}));
        Self { feed, place, sent: Vec::new(), run: Value::Null, in_step: false, in_text: false }
    }

    pub fn text(&mut self, delta: &str) {
        if !self.in_text {
            self.start_step();
            self.in_text = true;
            self.send(json!({"type": "text-start", "id": "text"}));
        }
        self.send(json!({"type": "text-delta", "id": "text", "delta": delta}));
    }

    pub fn progress(&self, data: &Value) {
        let running = self.sent.last().map(|part| &part["toolCallId"]);
        let data = json!({"toolCallId": running, "text": data});
        self.send(json!({"type": "data-progress", "data": data, "transient": true}));
    }

    /// Sends what the client does not have yet.
    pub fn catch_up(&mut self, view: &View) {
        let parts = view.messages.get(self.place).map_or(&[][..], |answer| &answer.parts);
        let streamed = parts.len() > self.sent.len() && self.end_text();
        for (at, part) in parts.iter().enumerate() {
            let is_new = at >= self.sent.len();
            let kind = part["type"].as_str().unwrap_or_default();
            match kind.strip_prefix("tool-") {
                _ if self.sent.get(at) == Some(part) => {}
                Some(name) => self.tool(name, part, is_new),
                None if streamed && matches!(kind, "step-start" | "text") => {}
                None if kind == "step-start" => self.start_step(),
                None if kind == "text" => {
                    self.send(json!({"type": "text-start", "id": "text"}));
                    self.send(json!({"type": "text-delta", "id": "text", "delta": part["text"]}));
                    self.send(json!({"type": "text-end", "id": "text"}));
                }
                None => self.send(part.clone()),
            }
        }
        self.sent = parts.to_vec();
        if self.run != view.run {
            self.run = view.run.clone();
            self.send(json!({"type": "data-run", "data": self.run, "transient": true}));
        }
    }

    /// Ends the answer, with a finish reason or an error.
    pub fn finish(&mut self, ending: Result<&str, String>) {
        self.end_text();
        self.end_step();
        self.send(match ending {
            Ok(reason) => json!({"type": "finish", "finishReason": reason}),
            Err(error) => json!({"type": "error", "errorText": error}),
        });
    }

    fn tool(&self, name: &str, part: &Value, is_new: bool) {
        let send = |mut chunk: Value| {
            chunk["toolCallId"] = part["toolCallId"].clone();
            self.send(chunk);
        };
        if is_new {
            send(json!({"type": "tool-input-available", "toolName": name, "input": part["input"]}));
        }
        send(match part["state"].as_str().unwrap_or_default() {
            "approval-requested" => json!({
                "type": "tool-approval-request",
                "approvalId": part["approval"]["id"],
                "approvalDescriptor": part["approval"]["descriptor"],
            }),
            "output-available" => {
                json!({"type": "tool-output-available", "output": part["output"]})
            }
            "output-error" => json!({"type": "tool-output-error", "errorText": part["errorText"]}),
            "output-denied" => json!({"type": "tool-output-denied"}),
            _ => return,
        });
    }

    fn start_step(&mut self) {
        self.end_step();
        self.in_step = true;
        self.send(json!({"type": "start-step"}));
    }

    fn end_step(&mut self) {
        if std::mem::take(&mut self.in_step) {
            self.send(json!({"type": "finish-step"}));
        }
    }

    fn end_text(&mut self) -> bool {
        if self.in_text {
            self.send(json!({"type": "text-end", "id": "text"}));
        }
        std::mem::take(&mut self.in_text)
    }

    fn send(&self, chunk: Value) {
        self.feed.send(chunk);
    }
}
