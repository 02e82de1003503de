//! Anthropic's messages that add and remove tools while the `tools` array stays as it is.

use serde_json::{Value, json};

use super::tools::Candidate;
use crate::wire::json::items;

/// Appends the difference between what `messages` has on offer and what is legal.
///
/// The history is the only state, so this works after a restart and when a request is retried.
pub(super) fn announce(tools: &[Candidate], messages: &mut Vec<Value>) {
    // A change that no assistant turn follows was never acted on, and may no longer be the last.
    let answered = messages.iter().rposition(|message| message["role"] == "assistant");
    let mut unanswered = messages.split_off(answered.map_or(0, |at| at + 1));
    unanswered.retain(|message| !is_our_change(message, tools));
    messages.append(&mut unanswered);
    // A change must follow a user turn. Otherwise it waits, and the guard covers this turn.
    if messages.last().is_none_or(|message| message["role"] != "user") {
        return;
    }

    let earlier: Vec<&Value> = messages
        .iter()
        .flat_map(|message| items(&message["content"]))
        .filter(|block| is_change(block))
        .collect();
    let changes = tools.iter().filter_map(|tool| {
        let name = tool.spec.name();
        let latest = earlier.iter().rfind(|block| block["tool"]["name"] == name);
        let on_offer = latest.map_or(tool.entry, |block| block["type"] == "tool_addition");
        let kind = if tool.legal { "tool_addition" } else { "tool_removal" };
        (on_offer != tool.legal)
            .then(|| json!({ "type": kind, "tool": { "type": "tool_reference", "name": name } }))
    });
    let changes: Vec<Value> = changes.collect();
    if !changes.is_empty() {
        messages.push(json!({ "role": "system", "content": changes }));
    }
}

fn is_change(block: &Value) -> bool {
    block["type"] == "tool_addition" || block["type"] == "tool_removal"
}

fn is_our_change(message: &Value, tools: &[Candidate]) -> bool {
    let is_ours = |block: &Value| {
        is_change(block) && tools.iter().any(|tool| block["tool"]["name"] == tool.spec.name())
    };
    let blocks = items(&message["content"]);
    !blocks.is_empty() && blocks.iter().all(is_ours)
}
