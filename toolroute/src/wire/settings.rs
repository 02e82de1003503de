//! A format, and the choices that go with it.

use super::Format;

/// How a request tells the model which tools are legal. The guard refuses the rest in any case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Steering {
    /// List only the legal tools. Each change discards the prompt cache, and the newest Claude
    /// models can reject it. The default for both OpenAI formats and Gemini.
    Trim,
    /// List every tool, byte for byte the same in each request, and name the legal ones apart:
    /// with `allowed_tools`, `allowedFunctionNames`, or Anthropic's tool additions and removals.
    ///
    /// For Anthropic, send the header `anthropic-beta: mid-conversation-tool-changes-2026-07-01`.
    /// Bedrock has no way to name them, so there this is [`Fixed`](Self::Fixed).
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
    pub(super) strict: bool,
    pub(super) result_status: bool,
    pub(super) max_bytes: usize,
}

impl Wire {
    /// Speaks `format`, with the steering that its provider is known to accept.
    pub const fn new(format: Format) -> Self {
        let steering = match format {
            Format::OpenAiChat | Format::OpenAiResponses | Format::Gemini => Steering::Trim,
            Format::Anthropic | Format::Bedrock => Steering::Fixed,
        };
        Self { format, steering, strict: false, result_status: true, max_bytes: 64 << 20 }
    }

    /// Sets how requests tell the model which tools are legal.
    #[must_use]
    pub const fn steering(self, steering: Steering) -> Self {
        Self { steering, ..self }
    }

    /// Asks the provider to enforce the schemas, and reduces them to the subset that it can.
    /// Off by default. Gemini has no such mode, and there this changes nothing.
    #[must_use]
    pub const fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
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
}
