//! One tool as each provider declares it.

use serde_json::{Value, json};

use super::tools::Candidate;
use crate::wire::{Error, Format, Steering, Wire, json::Object, schema};

pub(super) struct Declaration<'a> {
    pub tool: &'a Candidate,
    pub schema: Value,
    pub strict: bool,
    /// The user's own fields for this tool.
    fields: Object,
}

impl<'a> Declaration<'a> {
    pub fn new(wire: &Wire, tool: &'a Candidate) -> Result<Self, Error> {
        let (strict, fields) = wire.fields_of(tool.spec)?;
        if defers(wire) && fields.contains_key("defer_loading") {
            return Err(Error::tool(
                tool.spec.name(),
                "`Steering::Hint` sets `defer_loading` itself",
            ));
        }
        Ok(Self { tool, schema: schema::of(wire.format, strict, tool.spec)?, strict, fields })
    }

    /// Its entries in the list of tools: one, and for Bedrock maybe a cache point after it.
    pub fn into_entries(mut self, wire: &Wire) -> Vec<Value> {
        let (name, description) = (self.tool.spec.name(), self.tool.spec.description());
        let mut declared = json!({ "name": name });
        if !description.is_empty() {
            declared["description"] = description.into();
        } else if wire.format == Format::Gemini {
            // Its API reference calls the description required.
            declared["description"] = name.into();
        }
        // Responses turns strict mode on unless told not to.
        if self.strict || wire.format == Format::OpenAiResponses {
            declared["strict"] = self.strict.into();
        }
        if defers(wire) && !self.tool.entry {
            declared["defer_loading"] = true.into();
        }
        let outside = match wire.format {
            Format::OpenAiChat => self.fields.remove("cache_control"),
            Format::Bedrock => self.fields.remove("cachePoint"),
            _ => None,
        };
        for (key, value) in self.fields {
            declared[key] = value;
        }
        match wire.format {
            Format::OpenAiChat | Format::Ollama => {
                declared["parameters"] = self.schema;
                declared = json!({ "type": "function", "function": declared });
                if let Some(cache) = outside {
                    declared["cache_control"] = cache;
                }
            }
            Format::OpenAiResponses => {
                declared["type"] = "function".into();
                declared["parameters"] = self.schema;
            }
            Format::Anthropic => declared["input_schema"] = self.schema,
            Format::Gemini => declared["parametersJsonSchema"] = self.schema,
            Format::Bedrock => {
                declared["inputSchema"] = json!({ "json": self.schema });
                let cache = outside.map(|cache| json!({ "cachePoint": cache }));
                return [json!({ "toolSpec": declared })].into_iter().chain(cache).collect();
            }
        }
        vec![declared]
    }
}

fn defers(wire: &Wire) -> bool {
    wire.format == Format::Anthropic && wire.steering == Steering::Hint
}
