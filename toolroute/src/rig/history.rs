//! A conversation's messages, whose last turn may be open.
//!
//! An open turn is an assistant message with calls, followed by the results of its first few calls.
//! Results are paired with calls by their place, since ids may repeat.

use rig_core::message::{
    self, AssistantMessage, DocumentSourceKind, Image, ImageMediaType, Message, MimeType, ToolCall,
    ToolResultContent, UserContent,
};
use rig_core::tool::{ToolExecutionError, ToolOutput, ToolResult};
use rig_core::transcript::{tool_result_message, tool_result_output};
use serde_json::Value;

use crate::text::Excerpt;
use crate::{Call, Media, Outcome};

/// The last turn of a history, while some of its calls have no result.
pub(super) struct OpenTurn<'a> {
    pub(super) before: &'a [Message],
    pub(super) assistant: &'a AssistantMessage,
    pub(super) results: Vec<&'a message::ToolResult>,
}

impl<'a> OpenTurn<'a> {
    pub(super) fn of(messages: &'a [Message]) -> Option<Self> {
        let (before, assistant, content) = match messages {
            [before @ .., Message::Assistant(assistant)] => (before, assistant, &[][..]),
            [before @ .., Message::Assistant(assistant), Message::User { content }] => {
                (before, assistant, &content[..])
            }
            _ => return None,
        };
        let results = content.iter().map(|item| match item {
            UserContent::ToolResult(result) => Some(result),
            _ => None,
        });
        let turn = Self { before, assistant, results: results.collect::<Option<_>>()? };
        let open = turn.unanswered().next().is_some();
        open.then_some(turn)
    }

    pub(super) fn unanswered(&self) -> impl Iterator<Item = &'a ToolCall> + use<'a> {
        self.assistant.tool_calls().skip(self.results.len())
    }
}

/// Answers the calls of an open turn. The first `in_flight` of them may have begun.
pub(super) fn close(messages: &mut Vec<Message>, in_flight: usize) {
    let Some(turn) = OpenTurn::of(messages) else { return };
    for (place, call) in turn.unanswered().cloned().enumerate().collect::<Vec<_>>() {
        let what = match place < in_flight {
            true => "did not finish: it was cancelled. It may have had its effect",
            false => "was not run: its turn was cancelled",
        };
        let text = format!("Error: `{}` {what}.", Excerpt::name(call.function.name.as_str()));
        push_result(messages, tool_result_message(call.id, call.function.name, text));
    }
}

pub(super) fn last_turn(messages: &mut [Message]) -> Option<&mut AssistantMessage> {
    messages.iter_mut().rev().find_map(|message| match message {
        Message::Assistant(turn) => Some(turn),
        _ => None,
    })
}

pub(super) fn push_result(messages: &mut Vec<Message>, result: UserContent) {
    match messages.last_mut() {
        Some(Message::User { content }) => content.push(result),
        _ => messages.push(Message::User { content: vec![result] }),
    }
}

pub(super) fn to_content(call: &ToolCall, result: &ToolResult) -> UserContent {
    tool_result_output(call.id.clone(), call.function.name.clone(), result)
}

pub(super) fn from_content(stored: &message::ToolResult) -> ToolResult {
    let output = ToolOutput::content(stored.content.clone()).unwrap_or_else(|_| "".into());
    match stored.is_error {
        true => ToolResult::skipped("").with_output(output),
        false => ToolResult::success(output),
    }
}

pub(super) fn to_call(call: &ToolCall) -> Call<'static> {
    let function = &call.function;
    let arguments = function.invalid_arguments.clone();
    let arguments = arguments.unwrap_or_else(|| function.arguments_value().to_string());
    Call::new(call.id.to_string(), function.name.to_string(), arguments)
}

pub(super) fn to_result(outcome: &Outcome) -> ToolResult {
    let text = outcome.content();
    if outcome.violation().is_some() {
        return ToolResult::skipped(text);
    }
    if !outcome.is_success() {
        return ToolResult::failed(ToolExecutionError::other(text));
    }
    // A number too large for a `Value` would change on its way through one.
    let exact = |value: &Value| serde_json::to_string(value).is_ok_and(|json| json == text);
    let words = match outcome.to_value() {
        value if exact(&value) => ToolResultContent::Json { value },
        _ => ToolResultContent::text(text),
    };
    let images: Vec<_> = outcome.media().iter().filter_map(to_image).collect();
    let is_bare =
        matches!(outcome.media(), [only] if images.len() == 1 && only.to_string() == text);
    let content = (!is_bare).then_some(words).into_iter().chain(images).collect();
    ToolResult::success(ToolOutput::content(content).unwrap_or_else(|_| text.into()))
}

/// rig's results have no place for other files, so only their notes reach the model.
fn to_image(media: &Media) -> Option<ToolResultContent> {
    let essence = media.media_type().split(';').next()?.trim().to_ascii_lowercase();
    let media_type = Some(ImageMediaType::from_mime_type(&essence)?);
    let data = DocumentSourceKind::Base64(media.to_base64());
    Some(ToolResultContent::Image(Image { data, media_type, ..Image::default() }))
}
