//! The assistant's turn as it goes into one request: with real names, and ids that are not taken.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::Outcome;
use crate::wire::{
    Format, Turn,
    ids::Ids,
    json::{field, items, remove, text},
    spelling::answered_ids,
    turn::ReturnAddress,
};

pub(super) struct Echo {
    pub messages: Vec<Value>,
    /// For each call, how its result refers to it, and the fields that the result must repeat.
    pub addresses: Vec<(ReturnAddress, Option<(&'static str, Value)>)>,
}

impl Echo {
    /// `history` is what the turn will follow, or `None` if the server has the turn already.
    pub fn new(turn: &Turn, outcomes: &[Outcome], history: Option<&[Value]>) -> Self {
        let format = turn.format;
        let mut messages = turn.messages.clone();
        let mut addresses: Vec<_> = turn.addresses.iter().map(|it| (it.clone(), None)).collect();
        let earlier = history.map(|history| ids_in(format, history)).unwrap_or_default();
        // Gemini's signature covers the calls as they were made.
        let signed = messages.iter().flat_map(|message| items(&message["parts"]));
        let may_rename = history.is_some() && !signed.into_iter().any(is_signed);
        let own: BTreeSet<&str> = turn.addresses.iter().map(|it| &*it.id).collect();
        let mut ids = Ids::new(&earlier.len().to_string());

        let calls = calls_in(format, &mut messages).into_iter().zip(&mut addresses);
        for ((call, (address, repeated)), (sent, outcome)) in
            calls.zip(turn.calls.iter().zip(outcomes))
        {
            if may_rename && outcome.name() != sent.name() {
                outcome.name().clone_into(&mut address.name);
                let holder = match format {
                    Format::OpenAiChat | Format::Ollama => field(call, "function"),
                    _ => &mut *call,
                };
                *field(holder, "name") = outcome.name().into();
            }
            if let Some(key) = id_key(format).filter(|_| earlier.contains(&*address.id)) {
                ids.feed(&address.id);
                while earlier.contains(&*address.id) || own.contains(&*address.id) {
                    address.id = ids.next();
                }
                *field(call, key) = address.id.as_str().into();
            }
            // An item's own id may be left out, and must not come twice either.
            if format == Format::OpenAiResponses && earlier.contains(text(&call["id"])) {
                remove(call, "id");
            }
            let key = match format {
                Format::OpenAiResponses => Some("caller"),
                Format::Anthropic => Some("toolset_name"),
                _ => None,
            };
            *repeated = key.filter(|key| !call[key].is_null()).map(|key| (key, call[key].clone()));
        }
        Self { messages, addresses }
    }
}

fn is_signed(part: &Value) -> bool {
    part.get("thoughtSignature").is_some()
}

/// Where a call keeps the id that must be unique in a request. Gemini and Ollama pair by position.
fn id_key(format: Format) -> Option<&'static str> {
    match format {
        Format::OpenAiChat | Format::Anthropic => Some("id"),
        Format::OpenAiResponses => Some("call_id"),
        Format::Bedrock => Some("toolUseId"),
        Format::Gemini | Format::Ollama => None,
    }
}

fn ids_in(format: Format, history: &[Value]) -> BTreeSet<&str> {
    let Some(key) = id_key(format) else { return BTreeSet::new() };
    let mut ids = BTreeSet::new();
    for message in history {
        if format == Format::OpenAiResponses {
            ids.extend([text(&message["id"]), text(&message[key])]);
        }
        let blocks = items(&message["tool_calls"]).iter().chain(items(&message["content"]));
        ids.extend(blocks.map(|block| text(&block.get("toolUse").unwrap_or(block)[key])));
    }
    ids.remove("");
    ids
}

/// The objects in a turn's messages that stand for its calls, in their order.
fn calls_in(format: Format, messages: &mut [Value]) -> Vec<&mut Value> {
    let list = match format {
        Format::OpenAiResponses => {
            let answered = answered_ids(messages.iter());
            let calls = messages.iter_mut().filter(|item| item["type"] == "function_call");
            return calls.filter(|call| !answered.contains(text(&call["call_id"]))).collect();
        }
        Format::OpenAiChat | Format::Ollama => "tool_calls",
        Format::Anthropic | Format::Bedrock => "content",
        Format::Gemini => "parts",
    };
    let lists = messages.iter_mut().filter_map(|message| message.get_mut(list)?.as_array_mut());
    let calls = lists.flatten().filter_map(|block| match format {
        Format::Anthropic => (block["type"] == "tool_use").then_some(block),
        Format::Bedrock => block.get_mut("toolUse").filter(|it| it["type"] != "server_tool_use"),
        Format::Gemini => block.get_mut("functionCall").filter(|call| call.is_object()),
        _ => (block["type"] != "custom").then_some(block),
    });
    calls.collect()
}
