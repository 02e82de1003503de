//! What a conversation keeps of a prompt.
//!
//! Hooks that come after ours can still stop a turn, so it is kept only once rig has gone on: to
//! its first call, or to the end of the prompt.

use rig_agent::agent::{RunSettled, SettledOutcome};
use rig_core::message::{AssistantContent, Message, ToolCall};
use rig_core::tool::ToolResult;

use super::history;
use super::prompt::Prompt;
use crate::Policy;
use crate::text::Excerpt;

impl<P: Policy> Prompt<P> {
    /// Keeps what the model is about to read, now that the agent's hooks have let it through.
    pub(super) async fn keep_request(&self) -> Result<(), String> {
        if let Some(messages) = self.state().unkept_request.take() {
            self.shared.latest().messages = messages;
        }
        self.shared.save().await
    }

    /// Keeps the model's turn, at the first of its calls that rig brings.
    pub(super) async fn keep_turn(&self) -> Result<(), String> {
        let Some(turn) = self.state().unkept_turn.take() else { return Ok(()) };
        if self.in_conversation {
            self.shared.latest().messages.push(Message::Assistant(turn));
        }
        self.refuse_malformed(&mut *self.shared.edit().await).await;
        self.shared.save().await.map_err(|reason| self.halt(reason))
    }

    /// Adds a call that rig had not shown when its turn was screened.
    pub(super) fn keep_late(&self, call: ToolCall) {
        let mut state = self.state();
        if !state.queue.add_late(&call) {
            return;
        }
        let mut latest = self.shared.latest();
        let turn = state.unkept_turn.as_mut().or_else(|| history::last_turn(&mut latest.messages));
        turn.into_iter().for_each(|it| it.content.push(AssistantContent::ToolCall(call.clone())));
    }

    /// Gives the current call its result, and lets the next one go on.
    pub(super) fn record(&self, result: ToolResult) {
        let queue = &mut self.state().queue;
        if self.in_conversation {
            let content = history::to_content(&queue.slots[queue.results.len()].source, &result);
            history::push_result(&mut self.shared.latest().messages, content);
        }
        queue.results.push(result);
        queue.wake();
    }

    /// Stores a result as other hooks rewrote it, so that what they took out is not sent later.
    pub(super) fn amend(&self, place: usize, result: &ToolResult) {
        let rewritten = history::to_content(&self.state().queue.slots[place].source, result);
        if let Some(Message::User { content }) = self.shared.latest().messages.last_mut()
            && let Some(stored) = content.get_mut(place)
        {
            *stored = rewritten;
        }
    }

    pub(super) async fn keep_ending(&self, event: RunSettled<'_>) {
        let has_changed = match event.outcome {
            SettledOutcome::Response(response) => {
                let answer = response.messages.last();
                let answer = answer.filter(|it| matches!(it, Message::Assistant(_)));
                self.shared.latest().messages.extend(answer.cloned());
                answer.is_some()
            }
            SettledOutcome::Error(_) => {
                let completed = self.complete_turn(event.messages.unwrap_or_default());
                self.withhold_stopped() || completed
            }
        };
        if has_changed {
            // rig takes no error from here. The run was saved a moment ago, and the messages go
            // with the next save.
            let _ = self.shared.save().await;
        }
    }

    /// Takes out the results at which a hook stopped the prompt. Tells whether there were any.
    fn withhold_stopped(&self) -> bool {
        let stopped: Vec<_> = self.state().queue.stopped_results().collect();
        for (place, name, result) in &stopped {
            let how = if result.is_success() { "succeeded" } else { "did not succeed" };
            let text = format!("`{}` {how}. Its result was withheld.", Excerpt::name(name));
            self.amend(*place, &result.clone().with_output(text.as_str().into()));
        }
        !stopped.is_empty()
    }

    /// Replaces a turn that was seen in part by the whole, which rig has among its `messages`.
    fn complete_turn(&self, messages: &[Message]) -> bool {
        let state = self.state();
        let Some(Message::Assistant(whole)) = messages.last() else { return false };
        let known = state.queue.slots.iter().map(|slot| &slot.source.id);
        let is_it = state.queue.late.is_some()
            && state.unkept_turn.is_none()
            && whole.tool_calls().map(|call| &call.id).take(known.len()).eq(known);
        let mut latest = self.shared.latest();
        let part = history::last_turn(&mut latest.messages).filter(|_| is_it);
        part.map(|part| part.clone_from(whole)).is_some()
    }
}
