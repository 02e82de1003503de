//! One prompt's way through rig's loop, from each request to the turn that answers it.

use std::sync::{Arc, Mutex, MutexGuard};

use rig_agent::agent::{
    CompletionCallEvent, InvalidToolCallContext, ModelTurnAction, ModelTurnFinished, RunSettled,
    SettledOutcome,
};
use rig_core::completion::FinishReason;
use rig_core::message::{AssistantMessage, Message, turn_failure};
use rig_core::tool::ToolResult;
use rig_core::transcript::{invalid_arguments_feedback, is_empty_assistant_turn};

use super::history;
use super::queue::Queue;
use super::routing::Routing;
use super::shared::{PromptLease, Shared, locked};
use super::stop::Stop;
use crate::text::Excerpt;
use crate::{Call, Policy, Run, Status};

pub(super) struct Prompt<P: Policy> {
    pub(super) routing: Arc<Routing<P>>,
    pub(super) shared: Arc<Shared<P>>,
    pub(super) in_conversation: bool,
    state: Mutex<PromptState>,
}

/// Its fields drop in order: a call's permit is given up before the next prompt can begin.
#[derive(Default)]
pub(super) struct PromptState {
    pub(super) queue: Queue,
    /// The origin and stop reason of the latest response, which the finished turn does not carry.
    pub(super) head: AssistantMessage,
    /// The last turn that named an unknown tool.
    invalid_turn: Option<usize>,
    _lease: Option<PromptLease>,
}

impl<P: Policy> Prompt<P> {
    pub(super) fn new(
        routing: Arc<Routing<P>>,
        shared: Arc<Shared<P>>,
        lease: Option<PromptLease>,
        queue: Queue,
    ) -> Arc<Self> {
        let in_conversation = lease.is_some();
        let state = Mutex::new(PromptState { queue, _lease: lease, ..PromptState::default() });
        Arc::new(Self { routing, shared, in_conversation, state })
    }

    pub(super) fn state(&self) -> MutexGuard<'_, PromptState> {
        locked(&self.state)
    }

    /// Records what the model is about to read, and tells whether asking it is of any use.
    pub(super) async fn before_request(
        &self,
        event: CompletionCallEvent<'_>,
    ) -> Result<(), String> {
        self.state().queue = Queue::default();
        if self.in_conversation {
            let messages = event.history.iter().chain([event.prompt]).cloned().collect();
            self.shared.latest().messages = messages;
            self.shared.save().await?;
        }
        let run = self.shared.run.lock().await;
        let at = Excerpt::name(run.position().unwrap_or("<start>"));
        match run.status() {
            Status::Stuck => Err(Stop::Stuck.because(format!("no tool is legal after `{at}`"))),
            // Only a success clears a stall, so a new prompt must get its turn.
            Status::Stalled if event.turn > 1 => {
                Err(Stop::Stalled.because(format!("the model keeps being refused after `{at}`")))
            }
            _ => Ok(()),
        }
    }

    pub(super) async fn turn_finished(
        &self,
        event: ModelTurnFinished<'_>,
    ) -> Result<ModelTurnAction, String> {
        let turn = self.state().head.clone().with_content(event.content.clone());
        if turn_failure(&turn.content, turn.stop.as_ref(), event.finish_reason).is_some() {
            return Ok(ModelTurnAction::Continue); // rig ends the prompt, and runs none of the calls.
        }
        let mut run = self.shared.edit().await;
        if turn.tool_calls().any(|call| self.routing.is_output(call.function.name.as_str())) {
            // rig cannot retry a turn that has a call.
            run.check_finish().map_err(|violation| Stop::Unfinished.because(violation.reason()))?;
            return Ok(ModelTurnAction::Continue);
        }
        let has_calls = turn.tool_calls().next().is_some();
        if !has_calls && let Err(violation) = run.check_finish() {
            return Ok(ModelTurnAction::retry_with_feedback(violation.to_model_text()));
        }
        run.begin_turn();
        let cut_off = event.finish_reason.is_some_and(FinishReason::truncated_output);
        let queue = Queue::screened(&turn, cut_off, &mut run);
        self.state().queue = queue;
        if self.in_conversation && !is_empty_assistant_turn(&turn.content) {
            self.shared.latest().messages.push(Message::Assistant(turn));
        }
        self.refuse_malformed(&mut run).await;
        drop(run);
        self.shared.save().await.map(|()| ModelTurnAction::Continue)
    }

    /// What to tell the model about a tool that rig does not have, or that the tool choice forbids.
    pub(super) async fn refuse_name(&self, turn: usize, call: &InvalidToolCallContext) -> String {
        let name = call.tool_name.as_str();
        if self.routing.guards(name) || self.routing.exempts(name) {
            return format!("Error: `{}` was not run: it is not available.", Excerpt::name(name));
        }
        let mut run = self.shared.edit().await;
        if self.state().invalid_turn.replace(turn) != Some(turn) {
            run.begin_turn();
        }
        let id = call.tool_call_id.as_ref().map(ToString::to_string).unwrap_or_default();
        let call = Call::new(id, name, call.args.as_deref().unwrap_or_default());
        run.dispatch_in_turn(&call).await.into_content()
    }

    /// Refuses the malformed calls that are next in line. Nothing may wait for rig to bring them,
    /// since another hook can answer for them first.
    pub(super) async fn refuse_malformed(&self, run: &mut Run<P>) {
        let next = || {
            let queue = &self.state().queue;
            let slot = queue.slots.get(queue.results.len());
            slot.filter(|slot| slot.is_malformed()).map(|slot| slot.call.clone())
        };
        while let Some(call) = next() {
            self.record(match self.routing.exempts(call.name()) {
                true => {
                    ToolResult::skipped(invalid_arguments_feedback(call.name(), call.arguments()))
                }
                false => history::to_result(&run.dispatch_in_turn(&call).await),
            });
        }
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

    pub(super) async fn settled(&self, event: RunSettled<'_>) {
        if let SettledOutcome::Response(response) = event.outcome
            && response.output_tool_calls() > 0
        {
            self.shared.latest().messages.extend(response.messages.last().cloned());
            // rig takes no error from here. The run is as last saved, so only this text is at stake.
            let _ = self.shared.save().await;
        }
        // A finished stream may be kept for long, and must not hold up the next prompt.
        *self.state() = PromptState::default();
    }
}
