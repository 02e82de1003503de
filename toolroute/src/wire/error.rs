//! What can go wrong between a run and a provider.

use serde_json::Value;

use crate::text::Excerpt;

/// Why a request could not be built or a response could not be read. It displays as one line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    code: Option<String>,
}

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The provider would reject one of the tools. The message names it.
    Tool,
    /// The request, or the outcomes to add to it, cannot be used as given.
    Request,
    /// The provider reported an error, as the whole body or inside a stream.
    Provider,
    /// A response or a history is not in this format.
    Malformed,
    /// A response is past one of the limits of [`Wire::max_bytes`](super::Wire::max_bytes).
    Limit,
}

impl Error {
    /// Whose fault this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The provider's name for its error, such as `overloaded_error` or `tool_use_failed`.
    pub fn code(&self) -> Option<&str> {
        self.code.as_deref()
    }

    fn new(kind: ErrorKind, message: String) -> Self {
        Self { kind, message, code: None }
    }

    pub(super) fn tool(name: &str, problem: impl std::fmt::Display) -> Self {
        Self::new(ErrorKind::Tool, format!("cannot offer `{name}`: {problem}"))
    }

    pub(super) fn request(message: String) -> Self {
        Self::new(ErrorKind::Request, message)
    }

    pub(super) fn not_an_object() -> Self {
        Self::request("the request is not a JSON object".into())
    }

    pub(super) fn malformed(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Malformed, message.into())
    }

    pub(super) fn limit(what: impl std::fmt::Display) -> Self {
        Self::new(ErrorKind::Limit, format!("the response is past the limit of {what}"))
    }

    /// An error from the provider's own description of it, which is an object or bare text.
    pub(super) fn provider(error: &Value) -> Self {
        let code = ["code", "status", "type", "__type"]
            .into_iter()
            .filter_map(|key| error[key].as_str())
            .find(|code| !code.is_empty() && *code != "error")
            .map(|code| Excerpt::name(code).to_string())
            .or_else(|| error["code"].as_i64().map(|code| code.to_string()));
        let said = said(error).unwrap_or_else(|| error.to_string());
        let said = Excerpt::reason(&said);
        let label = code.as_ref().map(|code| format!(" ({code})")).unwrap_or_default();
        let message = format!("the provider reported an error{label}: {said}");
        Self { kind: ErrorKind::Provider, message, code }
    }
}

/// The words in a provider's error, wherever it keeps them.
fn said(error: &Value) -> Option<String> {
    let words = match error {
        Value::String(words) => words.clone(),
        Value::Array(errors) => Vec::from_iter(errors.iter().take(20).filter_map(said)).join("; "),
        _ => {
            let keys = ["message", "Message", "msg", "detail", "errors"];
            let mut words = keys.into_iter().find_map(|key| said(error.get(key)?))?;
            // Python servers name the field at fault, and OpenRouter quotes its upstream.
            if let Some(steps @ [_, ..]) = error["loc"].as_array().map(Vec::as_slice) {
                let step = |it: &Value| it.as_str().map_or_else(|| it.to_string(), str::to_owned);
                words = format!("{}: {words}", Vec::from_iter(steps.iter().map(step)).join("."));
            }
            if let Some(upstream) = error["metadata"]["raw"].as_str() {
                words = format!("{words}: {upstream}");
            }
            words
        }
    };
    Some(words).filter(|words| !words.is_empty())
}
