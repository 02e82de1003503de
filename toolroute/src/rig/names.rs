//! Calls by a name that rig does not know, or that the tool choice forbids.
//!
//! rig shows such a turn to no other hook event, so its checks are made here.

use rig_agent::agent::{InvalidToolCallAction, InvalidToolCallContext};
use rig_core::message::{AssistantContent, AssistantMessage, Message, StopReason, ToolName};

use super::prompt::Prompt;
use super::queue::Queue;
use crate::text::Excerpt;
use crate::{Call, Policy, Run};

impl<P: Policy> Prompt<P> {
    /// Unwraps the name of a tool of the router, or tells the model what is wrong with it.
    pub(super) async fn invalid_name(
        &self,
        number: usize,
        event: &InvalidToolCallContext,
    ) -> Result<InvalidToolCallAction, String> {
        let mut run = self.shared.edit().await;
        let mut turn = match event.chat_history.last() {
            Some(Message::Assistant(turn)) => turn.clone(),
            _ => AssistantMessage::default(),
        };
        self.gives_output(&turn, &mut run)?;
        if self.state().invalid_turn.replace(number) != Some(number) {
            run.begin_turn();
        }
        let name = event.tool_name.as_str();
        let real = self.unwrapped(name, &run);
        // The rest of a stream is not shown to us, and could hold the structured output.
        let may_end_early =
            event.is_streaming && self.state().output_tool.is_some() && !run.may_finish();
        let text = match real {
            Some(real) if event.allowed_tools.contains(&real) && !may_end_early => {
                self.unwrap_all(&mut turn, &run);
                let mut queue =
                    Queue::screened(&turn, turn.stop == Some(StopReason::Length), &mut run);
                queue.late = event.is_streaming.then(|| run.screens_turns());
                let mut state = self.state();
                (state.queue, state.unkept_turn) = (queue, Some(turn));
                return Ok(InvalidToolCallAction::repair(real));
            }
            None if !self.routing.guards(name) && !self.routing.exempts(name) => {
                let id = event.tool_call_id.as_ref().map(ToString::to_string).unwrap_or_default();
                let call = Call::new(id, name, event.args.as_deref().unwrap_or_default());
                run.dispatch_in_turn(&call).await.into_content()
            }
            _ => format!("Error: `{}` was not run: it is not available.", Excerpt::name(name)),
        };
        Ok(InvalidToolCallAction::skip(text))
    }

    fn unwrapped(&self, name: &str, run: &Run<P>) -> Option<String> {
        let is_a_tool = self.routing.guards(name) || self.routing.exempts(name);
        run.unwrapped_name(name).filter(|_| !is_a_tool).map(str::to_owned)
    }

    fn unwrap_all(&self, turn: &mut AssistantMessage, run: &Run<P>) {
        for item in &mut turn.content {
            if let AssistantContent::ToolCall(call) = item
                && let Some(Ok(real)) =
                    self.unwrapped(call.function.name.as_str(), run).map(ToolName::new)
            {
                call.function.name = real;
            }
        }
    }
}
