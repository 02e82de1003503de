//! What became of one call.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use serde_json::Value;
use smallvec::SmallVec;

use crate::guard::call::Call;
use crate::guard::violation::Violation;
use crate::media::Media;
use crate::text::Excerpt;

/// What became of one call, with the text to send to the model.
#[derive(Clone, PartialEq, Eq)]
pub struct Outcome {
    content: String,
    id: CallId,
    name: Cow<'static, str>,
    pub(super) verdict: Verdict,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Succeeded { string: bool, media: Attachments },
    Failed,
    Interrupted,
    Refused(Violation),
    Pending,
}

/// One word, since few results have any.
pub(super) type Attachments = Option<Arc<Vec<Media>>>;

/// Providers' ids fit without an allocation.
pub(super) type CallId = SmallVec<[u8; 40]>;

/// Why a call that may have had its effect has no result to show for it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Interruption {
    Cancelled,
    Panicked,
    Unwritable,
    Unreadable,
    Unanswered,
}

/// Writes a result as the model reads it, and tells whether it is a string.
#[inline(always)]
pub(crate) fn write_content(output: &impl serde::Serialize, text: &mut String) -> Option<bool> {
    *text = serde_json::to_string(output).ok()?;
    if text.starts_with('"') { unquote(text).map(|()| true) } else { Some(false) }
}

fn unquote(text: &mut String) -> Option<()> {
    if text.contains('\\') {
        *text = serde_json::from_str(text).ok()?;
    } else {
        text.pop();
        text.remove(0);
    }
    Some(())
}

impl Outcome {
    #[inline(always)]
    pub(super) fn succeeded(
        id: CallId,
        name: Cow<'static, str>,
        content: String,
        string: bool,
        media: Attachments,
    ) -> Self {
        Self { content, id, name, verdict: Verdict::Succeeded { string, media } }
    }

    pub(super) fn failed(call: &Call<'_>, error: &str) -> Self {
        let prefix = if error.starts_with("Error") { "" } else { "Error: " };
        Self::new(call, format!("{prefix}{error}"), Verdict::Failed)
    }

    pub(crate) fn interrupted(call: &Call<'_>, why: Interruption) -> Self {
        let why = match why {
            Interruption::Cancelled => "it was cancelled",
            Interruption::Panicked => "it panicked",
            Interruption::Unwritable => "its result could not be serialised",
            Interruption::Unreadable => "its result could not be read",
            Interruption::Unanswered => "its result never came",
        };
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
        Self {
            content,
            id: SmallVec::from_slice(call.id().as_bytes()),
            name: call.name().to_owned().into(),
            verdict,
        }
    }

    /// The id of the call.
    pub fn id(&self) -> &str {
        std::str::from_utf8(&self.id).expect("it was made from text")
    }

    /// The name that the call gave, which may be no tool's.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What to tell the model: a string result as it is, any other as JSON. The text of a failure, an
    /// interruption or a refusal starts with `Error`.
    #[inline]
    pub fn content(&self) -> &str {
        &self.content
    }

    /// [`content`](Self::content), without a copy.
    #[inline]
    pub fn into_content(self) -> String {
        self.content
    }

    /// The images and files in a successful result, in order. The [`content`](Self::content) has a
    /// short note for each.
    pub fn media(&self) -> &[Media] {
        match &self.verdict {
            Verdict::Succeeded { media: Some(media), .. } => media,
            _ => &[],
        }
    }

    /// A successful result as JSON. For any other outcome, its text as a JSON string.
    pub fn to_value(&self) -> Value {
        let json = matches!(self.verdict, Verdict::Succeeded { string: false, .. });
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
