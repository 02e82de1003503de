//! One prompt's way through rig's loop, from each request to the turn that answers it.

use std::sync::{Arc, Mutex, MutexGuard};

use rig_agent::agent::{
    CompletionCallAction, CompletionCallEvent, ModelTurnAction, ModelTurnFinished, RequestPatch,
    RunSettled,
};
use rig_core::completion::{CompletionRequest, FinishReason};
use rig_core::message::{AssistantMessage, Message, turn_failure};
use rig_core::tool::{ToolContext, ToolResult};
use rig_core::transcript::invalid_arguments_feedback;

use super::attempts::{Attempt, Beginning};
use super::queue::Queue;
use super::routing::Routing;
use super::shared::{PromptLease, Shared, locked};
use super::stop::Stop;
use super::{history, offer};
use crate::text::Excerpt;
use crate::{Policy, Run, Status};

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
    pub(super) invalid_turn: Option<usize>,
    /// The tool by which rig takes structured output. rig never dispatches it.
    pub(super) output_tool: Option<String>,
    pub(super) context: Option<Arc<ToolContext>>,
    /// What other hooks may yet stop.
    pub(super) unkept_request: Option<Vec<Message>>,
    pub(super) unkept_turn: Option<AssistantMessage>,
    /// In a conversation's retry: how many messages rig began with, and those that take their place.
    pub(super) taken_up: Option<(usize, Vec<Message>)>,
    /// Of a plain typed prompt.
    attempt: Option<Attempt>,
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

    /// Notes what the model is about to read, and tells whether asking it is of any use.
    pub(super) async fn before_request(
        &self,
        event: CompletionCallEvent<'_>,
    ) -> Result<CompletionCallAction, String> {
        let action = self.note_request(event);
        let Some(reason) = dead_end(&*self.shared.run.lock().await, event.turn) else {
            return Ok(action);
        };
        self.keep_request().await?;
        Err(reason)
    }

    fn note_request(&self, event: CompletionCallEvent<'_>) -> CompletionCallAction {
        let mut state = self.state();
        (state.queue, state.unkept_turn) = (Queue::default(), None);
        let history = (state.taken_up.as_ref()).map(|(first, stored)| {
            [stored, event.history.get(*first..).unwrap_or_default()].concat()
        });
        if self.in_conversation {
            let before = history.as_deref().unwrap_or(event.history);
            let messages = before.iter().chain([event.prompt]).cloned().collect();
            // Only the first request holds something that no hook has passed: the user's message.
            match event.turn {
                1 => state.unkept_request = Some(messages),
                _ => self.shared.latest().messages = messages,
            }
        }
        history.map_or(CompletionCallAction::Continue, |history| {
            CompletionCallAction::Patch(RequestPatch::new().history(history))
        })
    }

    /// Leaves the legal tools in a request. `beginning` is given with a plain prompt's first.
    pub(super) async fn offer(
        &self,
        request: &mut CompletionRequest,
        beginning: Option<Arc<Beginning>>,
    ) -> Result<(), String> {
        let mut run = self.shared.run.lock().await;
        if let Some((beginning, schema)) = beginning.zip(request.output_schema.as_ref()) {
            let attempt =
                self.routing.attempts.begin(&beginning, schema.as_value(), &mut run).await;
            self.state().attempt = Some(attempt.map_err(|error| Stop::Setup.because(error))?);
            dead_end(&run, 1).map_or(Ok(()), Err)?;
        }
        offer::learn_schemas(&mut run, &request.tools);
        self.state().output_tool = offer::apply(&self.routing, &run, request)?;
        Ok(())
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
        if !self.gives_output(&turn, &mut run)? {
            let has_calls = turn.tool_calls().next().is_some();
            if !has_calls && let Err(violation) = run.check_finish() {
                return Ok(ModelTurnAction::retry_with_feedback(violation.to_model_text()));
            }
            run.begin_turn();
            if has_calls {
                let cut_off = event.finish_reason.is_some_and(FinishReason::truncated_output);
                let queue = Queue::screened(&turn, cut_off, &mut run);
                let mut state = self.state();
                (state.queue, state.unkept_turn) = (queue, Some(turn));
                return Ok(ModelTurnAction::Continue);
            }
        }
        drop(run);
        // The answer is saved when the prompt has ended. This is the last save that can stop it.
        self.shared.save().await.map(|()| ModelTurnAction::Continue)
    }

    /// Tells whether a turn holds the structured output. That is an error if it comes too early,
    /// since rig cannot retry a turn that has a call.
    pub(super) fn gives_output(
        &self,
        turn: &AssistantMessage,
        run: &mut Run<P>,
    ) -> Result<bool, String> {
        let tool = self.state().output_tool.clone();
        let gives = turn.tool_calls().any(|it| Some(it.function.name.as_str()) == tool.as_deref());
        if gives {
            run.check_finish().map_err(|violation| Stop::Unfinished.because(violation.reason()))?;
        }
        Ok(gives)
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
            self.lend(run, []);
            self.record(match self.routing.exempts(call.name()) {
                true => {
                    ToolResult::skipped(invalid_arguments_feedback(call.name(), call.arguments()))
                }
                false => history::to_result(&run.dispatch_in_turn(&call).await),
            });
        }
    }

    pub(super) async fn settled(&self, event: RunSettled<'_>) {
        let attempt = self.state().attempt.take();
        if let Some(attempt) = attempt {
            let snapshot = self.shared.run.lock().await.snapshot();
            self.routing.attempts.end(attempt, event.outcome, snapshot).await;
        }
        if self.in_conversation {
            self.keep_ending(event).await;
        }
        // A finished stream may be kept for long, and must not hold up the next prompt.
        *self.state() = PromptState::default();
    }
}

/// Why it is of no use to ask the model for this turn.
fn dead_end<P: Policy>(run: &Run<P>, turn: usize) -> Option<String> {
    let at = Excerpt::name(run.position().unwrap_or("<start>"));
    // Only a success clears a stall, so a new prompt must get its turn.
    let gives_up = turn > 1 && run.is_stalled();
    match run.status() {
        // With no tool left the model can still answer, unless it owes a call.
        Status::Stuck if gives_up || !run.may_finish() => {
            Some(Stop::Stuck.because(format!("no tool is legal after `{at}`")))
        }
        Status::Stalled if gives_up => {
            Some(Stop::Stalled.because(format!("the model keeps being refused after `{at}`")))
        }
        _ => None,
    }
}
