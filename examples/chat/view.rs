//! A stored chat as the AI SDK's `UIMessage`s. A reload and the live stream both come from here.

use anyhow::Result;
use rig_core::message::{Message, ToolCall, UserContent};
use rig_core::tool::ToolOutput;
use rig_core::transcript::assistant_text_from_choice;
use serde::Serialize;
use serde_json::{Value, json};
use toolroute::{Pause, Rule, Tool};

use crate::shop::{BUDGET, Desk, SearchHelp};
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
    id: String,
    pub role: &'static str,
    pub parts: Vec<Value>,
}

impl View {
    pub fn of(saved: &Saved, desk: &Desk) -> Result<Self> {
        let run = saved.run(desk)?;
        let pause = run.pause();
        let (mut messages, mut unfinished) = (Vec::<UiMessage>::new(), false);
        for (at, message) in saved.messages.iter().enumerate() {
            let id = format!("{}-{}", desk.chat, messages.len());
            let Message::Assistant(turn) = message else {
                // Tool results are user messages too, but have no text.
                let parts = message.rag_text().map(|text| vec![text_part(text)]);
                messages.extend(parts.map(|parts| UiMessage { id, role: "user", parts }));
                unfinished = true;
                continue;
            };
            let text = assistant_text_from_choice(&turn.content);
            let mut parts = vec![json!({"type": "step-start"})];
            parts.extend((!text.is_empty()).then(|| text_part(text)));
            let results = saved.messages.get(at + 1).map(results_of).unwrap_or_default();
            // Calls that wait behind another stay hidden: `useChat` would not send an approval
            // while they have no result. Ids come from the place, since a model's may repeat.
            for (place, call) in turn.tool_calls().enumerate().take(results.len() + 1) {
                let result = results.get(place).map(|(_, result)| result);
                parts.extend(tool_parts(&format!("call-{at}-{place}"), call, result, pause, saved));
            }
            unfinished = turn.tool_calls().next().is_some();
            match messages.last_mut() {
                Some(answer) if answer.role == "assistant" => answer.parts.extend(parts),
                _ => messages.push(UiMessage { id, role: "assistant", parts }),
            }
        }
        let run = json!({
            "position": run.position(),
            "status": run.status(),
            "waiting": pause.map(|pause| pause.call().name()),
            "legal": run.legal_names().collect::<Vec<_>>(),
            "budget": {"limit": BUDGET, "spent": desk.shop.refunded_cents(&desk.chat)?},
        });
        Ok(Self { messages, run, unfinished: unfinished && pause.is_none() })
    }
}

fn text_part(text: String) -> Value {
    json!({"type": "text", "text": text})
}

/// The call's part, followed by its refusal or its sources.
fn tool_parts(
    id: &str,
    call: &ToolCall,
    result: Option<&Result<Value, String>>,
    pause: Option<&Pause>,
    saved: &Saved,
) -> Vec<Value> {
    let name = call.function.name.as_str();
    let mut extras = Vec::new();
    let mut part = match result {
        None if let Some(pause) = pause => {
            let broken: Vec<_> = (pause.reasons().iter())
                .map(|it| json!({"rule": it.rule(), "check": it.check(), "why": it.reason()}))
                .collect();
            let approval = json!({"id": pause.id().to_string(), "descriptor": broken});
            json!({"state": "approval-requested", "approval": approval})
        }
        None => json!({"state": "input-available"}),
        Some(Err(text)) if saved.refusals.get(text) == Some(&Rule::Approval) => {
            json!({"state": "output-denied", "approval": {"id": id, "approved": false}})
        }
        Some(Err(text)) => {
            let rule = saved.refusals.get(text);
            let refusal = rule.map(|rule| json!({"toolCallId": id, "rule": rule}));
            extras.extend(refusal.map(|data| json!({"type": "data-refusal", "data": data})));
            json!({"state": "output-error", "errorText": text})
        }
        Some(Ok(output)) => {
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
    part["input"] = call.function.arguments_value();
    [vec![part], extras].concat()
}

/// The tool results in a message: each tool's name, with its output or its error.
pub fn results_of(message: &Message) -> Vec<(&str, Result<Value, String>)> {
    let Message::User { content } = message else { return Vec::new() };
    let results = content.iter().filter_map(|item| {
        let UserContent::ToolResult(result) = item else { return None };
        let text =
            ToolOutput::content(result.content.clone()).map_or(String::new(), |it| it.render());
        let output = serde_json::from_str(&text).unwrap_or_else(|_| json!(text));
        Some((result.name.as_str(), if result.is_error { Err(text) } else { Ok(output) }))
    });
    results.collect()
}
