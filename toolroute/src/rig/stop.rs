//! Why toolroute ended a prompt.

use std::fmt::Display;

use rig_agent::completion::PromptError;

/// Why toolroute ended a prompt. rig reports each as [`PromptError::Cancelled`], whose text has the
/// details.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// A call waits for approval or for its result. Answer it on the
    /// [`Conversation`](super::Conversation). The text has a line for each `else approval` rule that it breaks.
    Paused,
    /// Nothing is legal, and the model owes a `must_call` or keeps calling tools.
    Stuck,
    /// The model keeps being refused. The next prompt gets another try.
    Stalled,
    /// The model gave its structured output before a `must_call` tool had succeeded.
    Unfinished,
    /// The conversation is in another prompt, has moved on since this one was made, or its
    /// [`run`](super::Conversation::run) is still held.
    Busy,
    /// [`on_step`](super::Conversation::on_step) could not save the conversation.
    Unsaved,
    /// The agent, its router and the conversation do not fit together.
    Setup,
}

impl Stop {
    const PREFIXES: [(Self, &'static str); 7] = [
        (Self::Paused, "toolroute paused: "),
        (Self::Stuck, "toolroute is stuck: "),
        (Self::Stalled, "toolroute stalled: "),
        (Self::Unfinished, "toolroute refused the output: "),
        (Self::Busy, "toolroute is busy: "),
        (Self::Unsaved, "toolroute could not save: "),
        (Self::Setup, "toolroute is set up wrongly: "),
    ];

    /// The reason in a prompt's error, or `None` if the error is not toolroute's.
    pub fn of(error: &PromptError) -> Option<Self> {
        let PromptError::Cancelled { reason, .. } = error else { return None };
        Self::PREFIXES.iter().find(|(_, prefix)| reason.starts_with(prefix)).map(|(stop, _)| *stop)
    }

    /// A hook can only stop a prompt with text, so the kind travels at its start.
    pub(super) fn because(self, details: impl Display) -> String {
        let prefix = Self::PREFIXES.iter().find(|(stop, _)| *stop == self);
        format!("{}{details}", prefix.map_or("", |(_, prefix)| prefix))
    }
}
