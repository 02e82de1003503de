//! The providers' formats, and where each keeps its conversation.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Error;
use crate::text::Excerpt;

/// A provider's request and response shapes.
///
/// It parses from, and displays as, `openai-chat`, `openai-responses`, `anthropic`, `gemini`,
/// `bedrock` or `ollama`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Format {
    /// OpenAI Chat Completions, and the servers that imitate it.
    #[serde(rename = "openai-chat")]
    OpenAiChat,
    /// OpenAI Responses.
    #[serde(rename = "openai-responses")]
    OpenAiResponses,
    /// Anthropic Messages.
    Anthropic,
    /// Gemini `generateContent`, on Google AI or Vertex.
    Gemini,
    /// Bedrock Converse.
    Bedrock,
    /// Ollama's own `/api/chat`.
    Ollama,
}

impl Format {
    const ALL: [Self; 6] = [
        Self::OpenAiChat,
        Self::OpenAiResponses,
        Self::Anthropic,
        Self::Gemini,
        Self::Bedrock,
        Self::Ollama,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::OpenAiChat => "openai-chat",
            Self::OpenAiResponses => "openai-responses",
            Self::Anthropic => "anthropic",
            Self::Gemini => "gemini",
            Self::Bedrock => "bedrock",
            Self::Ollama => "ollama",
        }
    }

    /// The format whose messages this one's are read as.
    pub(super) fn family(self) -> Self {
        if self == Self::Ollama { Self::OpenAiChat } else { self }
    }

    /// The field of a request that holds the conversation.
    pub(super) fn history_field(self) -> &'static str {
        match self {
            Self::OpenAiChat | Self::Anthropic | Self::Bedrock | Self::Ollama => "messages",
            Self::OpenAiResponses => "input",
            Self::Gemini => "contents",
        }
    }

    /// The conversation inside `request`, as a list that can be appended to.
    pub(super) fn history_mut(self, request: &mut Value) -> Result<&mut Vec<Value>, Error> {
        let field = self.history_field();
        let request = request.as_object_mut().ok_or_else(Error::not_an_object)?;
        let history = request.entry(field).or_insert(Value::Null);
        match history {
            Value::Null => *history = json!([]),
            Value::String(text) if self == Self::OpenAiResponses => {
                *history = json!([{ "role": "user", "content": text }]);
            }
            _ => {}
        }
        history.as_array_mut().ok_or_else(|| Error::request(format!("`{field}` is not a list")))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL.into_iter().find(|format| format.name() == name);
        known.ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            Error::request(format!("unknown format `{}`; use one of {names}", Excerpt::name(name)))
        })
    }
}
