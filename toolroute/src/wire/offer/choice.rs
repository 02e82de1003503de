//! `tool_choice` and its relatives: what the user asked for, and what legality adds to it.

use serde_json::{Value, json};

use super::tools::{Candidate, names};
use crate::wire::{
    Error, Format,
    json::{field, items, remove, text},
};

/// The choice that the user put in the request.
pub(super) struct Choice {
    format: Format,
    json: Value,
}

impl Choice {
    pub fn of(format: Format, request: &Value) -> Self {
        let json = match format {
            Format::Gemini => &request["toolConfig"]["functionCallingConfig"],
            Format::Bedrock => &request["toolConfig"]["toolChoice"],
            _ => &request["tool_choice"],
        };
        Self { format, json: json.clone() }
    }

    /// Fails if the choice names a tool that the guard would refuse.
    pub fn check(&self, tools: &[Candidate]) -> Result<(), Error> {
        let json = &self.json;
        let listed = items(&json["tools"]).iter().chain(items(&json["allowed_tools"]["tools"]));
        let named = listed.chain([json]).flat_map(names);
        let mut named = named.chain(items(&json["allowedFunctionNames"]).iter().map(text));
        match named.find(|name| tools.iter().any(|tool| !tool.legal && tool.spec.name() == *name)) {
            Some(name) => Err(Error::request(format!(
                "the request's tool choice names `{name}`, which is not legal now"
            ))),
            None => Ok(()),
        }
    }

    /// Whether the user already limits the model to some tools, or to none.
    pub fn is_restricted(&self) -> bool {
        match self.format {
            Format::Gemini => {
                text(&self.json["mode"]).eq_ignore_ascii_case("NONE")
                    || !items(&self.json["allowedFunctionNames"]).is_empty()
            }
            _ => self.json.is_object() || self.json == "none",
        }
    }

    /// Limits the model to the `legal` tools and the user's `own`, where a choice can say that.
    pub fn allow_only(&self, legal: &[&str], own: &[Value], body: &mut Value) {
        let mode = if self.json == "required" { "required" } else { "auto" };
        let own_references = own.iter().map(reference);
        match self.format {
            Format::OpenAiChat => {
                let tools = legal
                    .iter()
                    .map(|name| json!({ "type": "function", "function": { "name": name } }));
                let tools: Value = tools.chain(own_references).collect();
                body["tool_choice"] = json!({ "type": "allowed_tools", "allowed_tools": { "mode": mode, "tools": tools } });
            }
            Format::OpenAiResponses => {
                let tools = legal.iter().map(|name| json!({ "type": "function", "name": name }));
                let tools: Value = tools.chain(own_references).collect();
                body["tool_choice"] =
                    json!({ "type": "allowed_tools", "mode": mode, "tools": tools });
            }
            Format::Gemini => {
                let allowed: Vec<&str> =
                    legal.iter().copied().chain(own.iter().flat_map(names)).collect();
                // `AUTO` ignores the list, and an empty list allows everything.
                if allowed.is_empty() {
                    set_mode(body, "NONE");
                } else {
                    let forced = text(&self.json["mode"]).eq_ignore_ascii_case("ANY");
                    set_mode(body, if forced { "ANY" } else { "VALIDATED" })["allowedFunctionNames"] =
                        allowed.into();
                }
            }
            Format::Anthropic | Format::Bedrock | Format::Ollama => {}
        }
    }
}

/// Makes `body` a valid request for a turn in which nothing may be called.
pub(super) fn forbid_calls(format: Format, body: &mut Value, lists_tools: bool) {
    match format {
        // It has no such choice: the model can still call, and the guard refuses.
        Format::Bedrock => drop(remove(field(body, "toolConfig"), "toolChoice")),
        Format::Gemini if lists_tools => {
            set_mode(body, "NONE");
        }
        // Nor has Ollama.
        Format::Ollama if lists_tools => {}
        Format::Anthropic if lists_tools => body["tool_choice"] = json!({ "type": "none" }),
        _ if lists_tools => body["tool_choice"] = "none".into(),
        _ => {
            for key in ["tool_choice", "parallel_tool_calls", "toolConfig"] {
                remove(body, key);
            }
        }
    }
}

/// Sets Gemini's calling mode, with no list of names, and keeps the user's other settings.
fn set_mode<'a>(body: &'a mut Value, mode: &str) -> &'a mut Value {
    let config = field(field(body, "toolConfig"), "functionCallingConfig");
    *field(config, "mode") = mode.into();
    remove(config, "allowedFunctionNames");
    config
}

/// One of the user's tools, reduced to what identifies it in `allowed_tools`.
fn reference(tool: &Value) -> Value {
    let fields = tool.as_object().into_iter().flatten().filter_map(|(key, value)| match &**key {
        "type" | "name" | "server_label" => Some((key, value.clone())),
        "function" | "custom" => Some((key, json!({ "name": value["name"] }))),
        _ => None,
    });
    fields.collect()
}
