//! What became of one call.

use std::borrow::Cow;
use std::fmt;

use serde_json::Value;

use crate::guard::call::Call;
use crate::guard::violation::Violation;
use crate::text::Excerpt;

/// What became of one call, with the text to send to the model.
#[derive(Clone, PartialEq, Eq)]
pub struct Outcome {
    /// The content, then the id: one buffer, whose spare room usually holds the id for free.
    text: String,
    content_len: usize,
    name: Cow<'static, str>,
    pub(super) verdict: Verdict,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Succeeded { string: bool },
    Failed,
    Interrupted,
    Refused(Violation),
    Pending,
}

/// A result as the model reads it.
#[derive(Default)]
pub(crate) struct Content {
    pub(super) text: String,
    /// The result was a string, so `text` is not JSON even if it looks it.
    pub(super) string: bool,
}

impl Content {
    #[inline]
    pub(crate) fn of(output: &impl serde::Serialize) -> Option<Self> {
        // Enough for most results, with the call's id behind them.
        let mut json = Vec::with_capacity(256);
        serde_json::to_writer(&mut json, output).ok()?;
        let text = String::from_utf8(json).ok()?;
        match text.starts_with('"') {
            true => Self::unquoted(text),
            false => Some(Self { text, string: false }),
        }
    }

    fn unquoted(mut text: String) -> Option<Self> {
        if text.contains('\\') {
            text = serde_json::from_str(&text).ok()?;
        } else {
            text.pop();
            text.remove(0);
        }
        Some(Self { text, string: true })
    }
}

impl Outcome {
    #[inline(always)]
    pub(super) fn succeeded(id: &str, name: Cow<'static, str>, content: Content) -> Self {
        Self::join(id, name, content.text, Verdict::Succeeded { string: content.string })
    }

    pub(super) fn failed(call: &Call<'_>, error: &str) -> Self {
        let prefix = if error.starts_with("Error") { "" } else { "Error: " };
        Self::new(call, format!("{prefix}{error}"), Verdict::Failed)
    }

    pub(crate) fn interrupted(call: &Call<'_>, why: &str) -> Self {
        let content = format!(
            "Error: `{}` did not finish: {why}. It may have had its effect.",
            Excerpt::name(call.name())
        );
        Self::new(call, content, Verdict::Interrupted)
    }

    pub(crate) fn refused(call: &Call<'_>, violation: Violation) -> Self {
        Self::new(call, violation.to_model_text(), Verdict::Refused(violation))
    }

    pub(super) fn pending(call: &Call<'_>, waits_for: &str) -> Self {
        Self::new(
            call,
            format!(
                "`{}` has no result yet: it waits for {waits_for}.",
                Excerpt::name(call.name())
            ),
            Verdict::Pending,
        )
    }

    pub(super) fn new(call: &Call<'_>, content: String, verdict: Verdict) -> Self {
        Self::join(call.id(), call.name().to_owned().into(), content, verdict)
    }

    #[inline(always)]
    fn join(id: &str, name: Cow<'static, str>, mut text: String, verdict: Verdict) -> Self {
        let content_len = text.len();
        text.push_str(id);
        Self { text, content_len, name, verdict }
    }

    /// The id of the call.
    pub fn id(&self) -> &str {
        &self.text[self.content_len..]
    }

    /// The name that the call gave, which may be no tool's.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What to tell the model: a string result as it is, any other as JSON. The text of a failure, an
    /// interruption or a refusal starts with `Error`.
    #[inline]
    pub fn content(&self) -> &str {
        &self.text[..self.content_len]
    }

    /// [`content`](Self::content), without a copy.
    #[inline]
    pub fn into_content(mut self) -> String {
        self.text.truncate(self.content_len);
        self.text
    }

    /// A successful result as JSON. For any other outcome, its text as a JSON string.
    pub fn to_value(&self) -> Value {
        let json = self.verdict == Verdict::Succeeded { string: false };
        json.then(|| crate::json::value(self.content()))
            .flatten()
            .unwrap_or_else(|| self.content().into())
    }

    /// Whether the tool ran and succeeded.
    #[inline]
    pub fn is_success(&self) -> bool {
        matches!(self.verdict, Verdict::Succeeded { .. })
    }

    /// Whether the call began and never gave a result, as after a panic.
    pub fn is_interrupted(&self) -> bool {
        self.verdict == Verdict::Interrupted
    }

    /// Whether this only holds a place in a paused turn. Do not send it to the model: answering the
    /// [`Pause`](crate::Pause) returns the whole turn again.
    pub fn is_pending(&self) -> bool {
        matches!(self.verdict, Verdict::Pending)
    }

    /// Why the call was refused, if it was. Its body did not start.
    pub fn violation(&self) -> Option<&Violation> {
        match &self.verdict {
            Verdict::Refused(violation) => Some(violation),
            _ => None,
        }
    }
}

impl fmt::Debug for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Outcome")
            .field("id", &self.id())
            .field("name", &self.name)
            .field("content", &self.content())
            .field("verdict", &self.verdict)
            .finish()
    }
}
