//! A format, and the choices that go with it.

use serde_json::Value;

use super::{Error, Format, json::Object};
use crate::ToolSpec;

/// How a request tells the model which tools are legal. The guard refuses the rest in any case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Steering {
    /// List only the legal tools. Each change discards the prompt cache, and the newest Claude
    /// models can reject it. The default for both OpenAI formats, Gemini and Ollama.
    Trim,
    /// List every tool, byte for byte the same in each request, and name the legal ones apart:
    /// with `allowed_tools`, `allowedFunctionNames`, or Anthropic's tool additions and removals.
    ///
    /// For Anthropic, send the header `anthropic-beta: mid-conversation-tool-changes-2026-07-01`.
    /// Bedrock and Ollama have no way to name them, so there this is [`Fixed`](Self::Fixed).
    Hint,
    /// List every tool, byte for byte the same in each request, and let refusals teach the order.
    /// The default for Anthropic and Bedrock.
    Fixed,
}

/// A format and its settings. It holds no state, so one value serves every conversation.
#[derive(Clone, Copy, Debug)]
pub struct Wire {
    pub(super) format: Format,
    pub(super) steering: Steering,
    strict: bool,
    pub(super) result_status: bool,
    pub(super) media: bool,
    pub(super) vertex: bool,
    pub(super) max_bytes: usize,
    pub(super) max_tools: usize,
    tool_fields: fn(&ToolSpec) -> Value,
}

impl Wire {
    /// Speaks `format`, with the steering that its provider is known to accept.
    pub const fn new(format: Format) -> Self {
        let steering = match format {
            Format::OpenAiChat | Format::OpenAiResponses | Format::Gemini | Format::Ollama => {
                Steering::Trim
            }
            Format::Anthropic | Format::Bedrock => Steering::Fixed,
        };
        let max_tools = match format {
            Format::OpenAiChat | Format::OpenAiResponses => 128,
            Format::Gemini => 512,
            Format::Anthropic | Format::Bedrock | Format::Ollama => usize::MAX,
        };
        Self {
            format,
            steering,
            strict: false,
            result_status: true,
            media: true,
            vertex: false,
            max_bytes: 64 << 20,
            max_tools,
            tool_fields: |_| Value::Null,
        }
    }

    /// Sets how requests tell the model which tools are legal.
    #[must_use]
    pub const fn steering(self, steering: Steering) -> Self {
        Self { steering, ..self }
    }

    /// Asks the provider to enforce the schemas, and reduces them to the subset that it can.
    /// Off by default. Gemini and Ollama have no such mode, and there this changes nothing.
    #[must_use]
    pub const fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Adds the provider's own fields to single tools. `fields` returns an object, or `null` for none.
    ///
    /// `strict` overrides [`strict`](Self::strict) for that tool. Bedrock's `cachePoint` is put after
    /// the tool.
    ///
    /// ```
    /// use serde_json::json;
    /// use toolroute::wire::{Format, Wire};
    ///
    /// const WIRE: Wire = Wire::new(Format::Anthropic).tool_fields(|tool| match tool.name() {
    ///     "refund" => json!({"strict": true, "cache_control": {"type": "ephemeral"}}),
    ///     _ => json!(null),
    /// });
    /// ```
    #[must_use]
    pub const fn tool_fields(self, fields: fn(&ToolSpec) -> Value) -> Self {
        Self { tool_fields: fields, ..self }
    }

    /// Sets the most tools that a request may list. The default is the provider's limit: 128 for both
    /// OpenAI formats, and 512 for Gemini. A compatible server may take more.
    #[must_use]
    pub const fn max_tools(self, max_tools: usize) -> Self {
        Self { max_tools, ..self }
    }

    /// Whether results carry their images and files. On by default; turn it off for a model that
    /// reads only text, which then gets a note in their place.
    #[must_use]
    pub const fn media(self, media: bool) -> Self {
        Self { media, ..self }
    }

    /// Whether Gemini requests go to Vertex. Off by default. Beside built-in tools, Google AI needs
    /// `includeServerSideToolInvocations`, and Vertex rejects it.
    #[must_use]
    pub const fn vertex(self, vertex: bool) -> Self {
        Self { vertex, ..self }
    }

    /// Whether Bedrock results carry `status`. On by default; turn it off for a model that rejects
    /// the field, such as Writer Palmyra.
    #[must_use]
    pub const fn result_status(self, result_status: bool) -> Self {
        Self { result_status, ..self }
    }

    /// Sets the most bytes that one response or stream may have; 64 MiB by default.
    ///
    /// Once parsed, its lists and objects may take twice as much, and at least 128 MiB: about 200,000
    /// objects. Other limits are fixed: a response has at most 10,000 calls and content blocks, each
    /// of 100 levels apart from a call's arguments, and the paths of Vertex's streamed arguments have
    /// at most 100 steps each and 100,000 together, and skip no list position.
    #[must_use]
    pub const fn max_bytes(self, max_bytes: usize) -> Self {
        Self { max_bytes, ..self }
    }

    /// Whether the tool is strict, and the user's other fields for it.
    pub(super) fn fields_of(&self, tool: &ToolSpec) -> Result<(bool, Object), Error> {
        const OURS: [&str; 5] =
            ["name", "parameters", "input_schema", "parametersJsonSchema", "inputSchema"];
        let refuse = |problem: &str| Err(Error::tool(tool.name(), problem));
        let mut fields = match (self.tool_fields)(tool) {
            Value::Null => Object::new(),
            Value::Object(fields) => fields,
            _ => return refuse("`tool_fields` must return an object or `null`"),
        };
        if let Some(key) = OURS.into_iter().find(|key| fields.contains_key(*key)) {
            return refuse(&format!("`tool_fields` may not set `{key}`, which the guard goes by"));
        }
        let strict = match fields.remove("strict") {
            None => self.strict,
            Some(Value::Bool(strict)) => strict,
            Some(_) => return refuse("its `strict` must be `true` or `false`"),
        };
        Ok((strict && !matches!(self.format, Format::Gemini | Format::Ollama), fields))
    }
}
