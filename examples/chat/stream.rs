//! Writes one answer as the chunks of the AI SDK's UI message stream.
//!
//! Text and progress go out as they come. Calls and results go out once they are stored, as the
//! difference between two views, so the client never shows a step that a crash could take back.

use serde_json::{Value, json};

use crate::view::View;

#[derive(Default)]
pub struct Writer {
    pub chunks: Vec<Value>,
    /// The answer's place among the chat's messages.
    place: usize,
    /// Its parts, as the client has them.
    sent: Vec<Value>,
    run: Value,
    in_step: bool,
    in_text: bool,
}

impl Writer {
    pub fn new(chat: &str, place: usize) -> Self {
        // By this id, a client that resumes replaces the part of the answer that it was given.
        let start = json!({"type": "start", "messageId": format!("{chat}-{place}")});
        Self { chunks: vec![start], place, ..Self::default() }
    }

    pub fn text(&mut self, delta: &str) {
        if !self.in_text {
            self.start_step();
            self.in_text = true;
            self.chunks.push(json!({"type": "text-start", "id": "text"}));
        }
        self.chunks.push(json!({"type": "text-delta", "id": "text", "delta": delta}));
    }

    pub fn progress(&mut self, text: &Value) {
        let running = self.sent.last().map(|part| &part["toolCallId"]);
        let data = json!({"toolCallId": running, "text": text});
        self.chunks.push(json!({"type": "data-progress", "data": data, "transient": true}));
    }

    /// Sends what the client does not have yet.
    pub fn catch_up(&mut self, view: &View) {
        let parts = view.messages.get(self.place).map_or(&[][..], |answer| &answer.parts);
        let streamed = parts.len() > self.sent.len() && self.end_text();
        for (at, part) in parts.iter().enumerate() {
            match part["type"].as_str().unwrap_or_default() {
                _ if self.sent.get(at) == Some(part) => {}
                "step-start" | "text" if streamed => {}
                "step-start" => self.start_step(),
                "text" => self.chunks.extend([
                    json!({"type": "text-start", "id": "text"}),
                    json!({"type": "text-delta", "id": "text", "delta": part["text"]}),
                    json!({"type": "text-end", "id": "text"}),
                ]),
                kind if let Some(name) = kind.strip_prefix("tool-") => self.tool(name, part, at),
                _ => self.chunks.push(part.clone()),
            }
        }
        self.sent = parts.to_vec();
        if self.run != view.run {
            self.run = view.run.clone();
            self.chunks.push(json!({"type": "data-run", "data": self.run, "transient": true}));
        }
    }

    /// Ends the answer, with a finish reason or an error.
    pub fn finish(&mut self, ending: Result<&str, String>) {
        self.end_text();
        self.end_step();
        self.chunks.push(match ending {
            Ok(reason) => json!({"type": "finish", "finishReason": reason}),
            Err(error) => json!({"type": "error", "errorText": error}),
        });
    }

    fn tool(&mut self, name: &str, part: &Value, at: usize) {
        let mut send = |kind: &str, mut chunk: Value| {
            chunk["type"] = format!("tool-{kind}").into();
            chunk["toolCallId"] = part["toolCallId"].clone();
            self.chunks.push(chunk);
        };
        if at >= self.sent.len() {
            send("input-available", json!({"toolName": name, "input": part["input"]}));
        }
        let (id, reasons) = (&part["approval"]["id"], &part["approval"]["descriptor"]);
        match part["state"].as_str().unwrap_or_default() {
            "approval-requested" => {
                send("approval-request", json!({"approvalId": id, "approvalDescriptor": reasons}));
            }
            state @ "output-available" => send(state, json!({"output": part["output"]})),
            state @ "output-error" => send(state, json!({"errorText": part["errorText"]})),
            state @ "output-denied" => send(state, json!({})),
            _ => {}
        }
    }

    fn start_step(&mut self) {
        self.end_step();
        self.in_step = true;
        self.chunks.push(json!({"type": "start-step"}));
    }

    fn end_step(&mut self) {
        if std::mem::take(&mut self.in_step) {
            self.chunks.push(json!({"type": "finish-step"}));
        }
    }

    fn end_text(&mut self) -> bool {
        if self.in_text {
            self.chunks.push(json!({"type": "text-end", "id": "text"}));
        }
        std::mem::take(&mut self.in_text)
    }
}
