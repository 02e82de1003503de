//! A stored chat as the AI SDK's `UIMessage`s. A reload and the live stream both come from here.

use anyhow::Result;
use rig_core::message::{AssistantContent, Message, ToolCall, ToolResult, UserContent};
use rig_core::tool::ToolOutput;
use serde::Serialize;
use serde_json::{Value, json};
use toolroute::{Pause, Rule, Tool};

use crate::shop::{self, Desk, SearchHelp};
use crate::store::Saved;

#[derive(Serialize)]
pub struct View {
    pub messages: Vec<UiMessage>,
    /// The position, the status, the waiting and the legal tools, and the budget.
    pub run: Value,
    /// The last answer was cut short, and can be taken up again.
    pub unfinished: bool,
}

#[derive(Serialize)]
pub struct UiMessage {
    pub id: String,
    pub role: &'static str,
    pub parts: Vec<Value>,
}

impl View {
    pub fn of(saved: &Saved, desk: &Desk) -> Result<Self> {
        let run = saved.run(desk)?;
        let pause = run.pause();
        let mut view = Self {
            messages: Vec::new(),
            run: json!({
                "position": run.position(),
                "status": run.status(),
                "waiting": pause.map(|pause| pause.call().name()),
                "legal": run.legal_names().collect::<Vec<_>>(),
                "budget": {"limit": shop::BUDGET, "spent": shop::refunded_cents(desk)?},
            }),
            unfinished: false,
        };
        for (at, message) in saved.messages.iter().enumerate() {
            let text = text_of(message);
            let text = (!text.is_empty()).then(|| json!({"type": "text", "text": text}));
            let Message::Assistant(turn) = message else {
                // Tool results are user messages too, but have no text.
                if let Some(text) = text {
                    view.push(desk, "user", vec![text]);
                }
                view.unfinished = pause.is_none();
                continue;
            };
            let mut parts = vec![json!({"type": "step-start"})];
            parts.extend(text);
            let results = saved.messages.get(at + 1).map(results_of).unwrap_or_default();
            // Calls that wait behind another stay hidden: `useChat` would not send an approval
            // while they have no result. Ids come from the place, since a model's may repeat.
            for (place, call) in turn.tool_calls().enumerate().take(results.len() + 1) {
                let id = format!("call-{at}-{place}");
                parts.extend(tool_parts(&id, call, results.get(place).copied(), pause, saved));
            }
            view.unfinished = pause.is_none() && turn.tool_calls().next().is_some();
            match view.messages.last_mut() {
                Some(answer) if answer.role == "assistant" => answer.parts.extend(parts),
                _ => view.push(desk, "assistant", parts),
            }
        }
        Ok(view)
    }

    fn push(&mut self, desk: &Desk, role: &'static str, parts: Vec<Value>) {
        let id = format!("{}-{}", desk.chat, self.messages.len());
        self.messages.push(UiMessage { id, role, parts });
    }
}

/// The call's part, followed by its refusal or its sources.
fn tool_parts(
    id: &str,
    call: &ToolCall,
    result: Option<&ToolResult>,
    pause: Option<&Pause>,
    saved: &Saved,
) -> Vec<Value> {
    let name = call.function.name.as_str();
    let mut extras = Vec::new();
    let mut part = match (result, pause) {
        (None, None) => json!({"state": "input-available"}),
        (None, Some(pause)) => {
            let broken: Vec<_> = (pause.reasons().iter())
                .map(|it| json!({"rule": it.rule(), "check": it.check(), "why": it.reason()}))
                .collect();
            let approval = json!({"id": pause.id().to_string(), "descriptor": broken});
            json!({"state": "approval-requested", "approval": approval})
        }
        (Some(result), _) if result.is_error => {
            let text = rendered(result);
            match saved.refusals.get(&text) {
                Some(Rule::Approval) => {
                    json!({"state": "output-denied", "approval": {"id": id, "approved": false}})
                }
                rule => {
                    extras.extend(rule.map(|rule| {
                        json!({"type": "data-refusal", "data": {"toolCallId": id, "rule": rule}})
                    }));
                    json!({"state": "output-error", "errorText": text})
                }
            }
        }
        (Some(result), _) => {
            let text = rendered(result);
            let output: Value = serde_json::from_str(&text).unwrap_or(text.into());
            let articles = output.as_array().filter(|_| name == SearchHelp::NAME);
            extras.extend(articles.into_iter().flatten().map(|article| {
                let (url, title) = (&article["url"], &article["title"]);
                json!({"type": "source-url", "sourceId": url, "url": url, "title": title})
            }));
            json!({"state": "output-available", "output": output})
        }
    };
    part["type"] = format!("tool-{name}").into();
    part["toolCallId"] = id.into();
    part["input"] = call.function.arguments_value().clone();
    [part].into_iter().chain(extras).collect()
}

pub fn text_of(message: &Message) -> String {
    match message {
        Message::User { content } => (content.iter())
            .filter_map(|item| match item {
                UserContent::Text(text) => Some(&*text.text),
                _ => None,
            })
            .collect(),
        Message::Assistant(turn) => (turn.content.iter())
            .filter_map(|item| match item {
                AssistantContent::Text(text) => Some(&*text.text),
                _ => None,
            })
            .collect(),
        Message::System { .. } => String::new(),
    }
}

pub fn results_of(message: &Message) -> Vec<&ToolResult> {
    let Message::User { content } = message else { return Vec::new() };
    let results = content.iter().filter_map(|item| match item {
        UserContent::ToolResult(result) => Some(result),
        _ => None,
    });
    results.collect()
}

pub fn rendered(result: &ToolResult) -> String {
    ToolOutput::content(result.content.clone()).map(|output| output.render()).unwrap_or_default()
}
