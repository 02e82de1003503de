//! The two hooks through which rig reaches a [`Prompt`]: the agent's, and a conversation's.
//!
//! The conversation's comes after all of the agent's. So it checks calls, whose arguments are final
//! by then, while the agent's takes results, before any other hook has changed them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rig_agent::agent::{
    AgentHook, CompletionCallAction, CompletionCallEvent, DispatchAction, DispatchEvent,
    HookContext, InvalidToolCallAction, InvalidToolCallContext, InvalidToolCallReason,
    ModelTurnAction, ModelTurnFinished, OutcomeAction, OutcomeEvent, RunSettled, RunStart,
    RunStartAction, StepEventKind,
};
use rig_core::completion::ToolDefinition;
use rig_core::effect::EffectKind;
use rig_core::message::Message;

use super::attempts::Beginning;
use super::history::OpenTurn;
use super::offer;
use super::prompt::Prompt;
use super::queue::{Answer, Queue};
use super::routing::Routing;
use super::shared::Shared;
use super::stop::Stop;
use crate::Policy;
use crate::text::Excerpt;

/// Marks a rig run that starts inside a paused turn. It has no start event, so the agent's hook
/// meets its first call before the conversation's hook could say that it is there.
pub(super) const ANSWERING: &str = "toolroute.answering";

pub(super) struct AgentSide<P: Policy>(pub(super) Arc<Routing<P>>);

/// Shows a second router on the agent that it is not the first, whatever its type.
#[derive(Clone)]
struct HasRouter;

impl<P: Policy> AgentSide<P> {
    /// The prompt, unless a conversation is about to provide it.
    fn prompt(&self, context: &HookContext) -> Result<Option<Arc<Prompt<P>>>, String> {
        self.claim(context)?;
        let known = context.scratchpad().get();
        if known.is_some() || context.last_entry(ANSWERING).is_some() {
            return Ok(known);
        }
        let run = self.0.start_run()?;
        if !context.scratchpad().contains::<Arc<Beginning>>() && run.position().is_none() {
            return Err(Stop::Setup.because(
                "`Agent::resume` brings no run of the router, so its rules would start again; use \
                 a `Conversation`, or have `Routing::new_run` resume the stored run",
            ));
        }
        let shared = Shared::new(run, Vec::new());
        let prompt = Prompt::new(Arc::clone(&self.0), shared, None, Queue::default());
        context.scratchpad().insert(Arc::clone(&prompt));
        Ok(Some(prompt))
    }

    fn required(&self, context: &HookContext) -> Result<Arc<Prompt<P>>, String> {
        self.prompt(context)?.ok_or_else(|| Stop::Setup.because("this prompt has no run"))
    }

    fn claim(&self, context: &HookContext) -> Result<(), String> {
        let pad = context.scratchpad();
        if pad.insert(HasRouter).is_none() {
            pad.insert(Arc::clone(&self.0));
        }
        match pad.get::<Arc<Routing<P>>>() {
            Some(routing) if Arc::ptr_eq(&routing, &self.0) => Ok(()),
            _ => Err(Stop::Setup.because("an agent takes one router, and this one has two")),
        }
    }
}

impl<P: Policy> AgentHook for AgentSide<P> {
    fn name(&self) -> Option<String> {
        Some(format!("toolroute({})", self.0.policy.tables().name))
    }

    fn observes(&self, kind: StepEventKind) -> bool {
        use StepEventKind::*;
        matches!(kind, RunSettled | CompletionCall | ModelTurnFinished | CompletionDispatch)
            || matches!(kind, RunStart | InvalidToolCall | ToolDispatch)
    }

    async fn on_run_start(&self, context: &HookContext, event: RunStart<'_>) -> RunStartAction {
        let beginning = Beginning { prompt: event.prompt.clone(), history: event.history.to_vec() };
        context.scratchpad().insert(Arc::new(beginning));
        self.claim(context).map_or_else(RunStartAction::Stop, |()| RunStartAction::Continue)
    }

    async fn on_completion_call(
        &self,
        context: &HookContext,
        event: CompletionCallEvent<'_>,
    ) -> CompletionCallAction {
        let ready = async { self.required(context)?.before_request(event).await };
        ready.await.unwrap_or_else(CompletionCallAction::Stop)
    }

    async fn on_model_turn_finished(
        &self,
        context: &HookContext,
        event: ModelTurnFinished<'_>,
    ) -> ModelTurnAction {
        let action = async { self.required(context)?.turn_finished(event).await };
        action.await.unwrap_or_else(ModelTurnAction::Stop)
    }

    async fn on_invalid_tool_call(
        &self,
        context: &HookContext,
        event: &InvalidToolCallContext,
    ) -> Option<InvalidToolCallAction> {
        Some(refuse(self.prompt(context).transpose()?, context, event).await)
    }

    async fn on_dispatch(&self, context: &HookContext, event: DispatchEvent<'_>) -> DispatchAction {
        let action = async {
            if let EffectKind::Completion { request, stream } = event.kind {
                let (prompt, mut request) = (self.required(context)?, request.clone());
                // rig retries only what is awaited.
                let beginning = context.scratchpad().remove();
                let beginning = beginning.filter(|_| !prompt.in_conversation && !stream);
                prompt.offer(&mut request, beginning).await?;
                return Ok(DispatchAction::patch(EffectKind::Completion {
                    request,
                    stream: *stream,
                }));
            }
            match self.prompt(context)? {
                Some(prompt) if !prompt.in_conversation => prompt.before_call(event).await,
                _ => Ok(DispatchAction::Proceed),
            }
        };
        action.await.unwrap_or_else(DispatchAction::stop)
    }

    async fn on_outcome(&self, context: &HookContext, event: OutcomeEvent<'_>) -> OutcomeAction {
        let action = async {
            let Some(prompt) = self.prompt(context)? else { return Ok(OutcomeAction::Proceed) };
            if let Some(response) = event.completion() {
                prompt.state().head = response.head();
            }
            prompt.after_call(event).await
        };
        action.await.unwrap_or_else(OutcomeAction::stop)
    }

    async fn on_run_settled(&self, context: &HookContext, event: RunSettled<'_>) {
        if let Some(prompt) = context.scratchpad().get::<Arc<Prompt<P>>>() {
            prompt.settled(event).await;
        }
    }
}

/// How a conversation's prompt begins.
pub(super) enum Opening {
    /// With the model, from these messages. What was unfinished is cancelled.
    Model(Vec<Message>),
    /// The same, for a typed prompt, which rig may begin again.
    Attempts(Vec<Message>),
    /// With the call that this pause stands on. No request has shown the agent's tools by then.
    Answer(u64, Answer, Vec<ToolDefinition>),
    /// Not at all, for this reason.
    Stopped(String),
}

pub(super) struct ConversationSide<P: Policy> {
    pub(super) shared: Arc<Shared<P>>,
    /// The conversation's revision when the runner was made, and the one at which it may begin.
    pub(super) made_at: u64,
    pub(super) revision: AtomicU64,
    pub(super) opening: Opening,
}

impl<P: Policy> ConversationSide<P> {
    /// Nothing changes before the first event, so a prompt that is never polled leaves no trace.
    async fn prompt(&self, context: &HookContext) -> Result<Arc<Prompt<P>>, String> {
        if let Some(prompt) = context.scratchpad().get() {
            return Ok(prompt);
        }
        let routing = context.scratchpad().get::<Arc<Routing<P>>>();
        let routing = routing.filter(|routing| routing.is_for(&self.shared.policy));
        let routing = routing.ok_or_else(|| {
            let name = Excerpt::name(&self.shared.policy.tables().name);
            Stop::Setup.because(format!("the conversation's router, `{name}`, is not the agent's"))
        })?;
        let revision = self.revision.load(Ordering::Relaxed);
        let lease = self.shared.lease(revision)?;
        let queue = match &self.opening {
            Opening::Stopped(reason) => return Err(reason.clone()),
            Opening::Model(messages) => self.start_from(messages.clone()).await,
            Opening::Attempts(messages) => {
                self.revision.store(revision + 2, Ordering::Relaxed);
                let is_first = revision == self.made_at;
                self.start_from(if is_first { messages.clone() } else { self.attempted(messages)? })
                    .await
            }
            Opening::Answer(pause, answer, _) => OpenTurn::of(&self.shared.latest().messages)
                .map(|turn| Queue::answered(&turn, *pause, answer.clone()))
                .unwrap_or_default(),
        };
        let prompt = Prompt::new(routing, Arc::clone(&self.shared), Some(lease), queue);
        context.scratchpad().insert(Arc::clone(&prompt));
        if let Opening::Answer(.., tools) = &self.opening {
            offer::learn_schemas(&mut *self.shared.run.lock().await, tools);
        }
        Ok(prompt)
    }

    async fn start_from(&self, messages: Vec<Message>) -> Queue {
        self.shared.edit().await.cancel_turn();
        self.shared.latest().messages = messages;
        Queue::default()
    }

    /// The messages that earlier attempts have left after those `before`, less the rejected answer.
    fn attempted(&self, before: &[Message]) -> Result<Vec<Message>, String> {
        let latest = self.shared.latest();
        if let Some(waiting) = &latest.waiting {
            return Err(Stop::Paused.because(waiting.describe()));
        }
        let mut messages = latest.closed();
        if messages.len() > before.len() {
            messages.pop_if(|last| matches!(last, Message::Assistant(_)));
        }
        Ok(messages)
    }

    /// Has a later attempt go on from the stored messages, where rig would start over.
    fn take_up(&self, prompt: &Prompt<P>, event: RunStart<'_>) -> Option<Message> {
        let Opening::Attempts(before) = &self.opening else { return None };
        let mut stored = self.shared.latest().messages.clone();
        let last = (stored.len() > before.len()).then(|| stored.pop())??;
        prompt.state().taken_up = Some((event.history.len(), stored));
        Some(last)
    }
}

impl<P: Policy> AgentHook for ConversationSide<P> {
    fn name(&self) -> Option<String> {
        Some("toolroute::Conversation".to_owned())
    }

    fn observes(&self, kind: StepEventKind) -> bool {
        use StepEventKind::*;
        matches!(kind, RunStart | CompletionDispatch | InvalidToolCall | ToolDispatch)
    }

    async fn on_run_start(&self, context: &HookContext, event: RunStart<'_>) -> RunStartAction {
        self.prompt(context).await.map_or_else(RunStartAction::Stop, |prompt| {
            self.take_up(&prompt, event).map_or(RunStartAction::Continue, RunStartAction::Rewrite)
        })
    }

    async fn on_invalid_tool_call(
        &self,
        context: &HookContext,
        event: &InvalidToolCallContext,
    ) -> Option<InvalidToolCallAction> {
        Some(refuse(self.prompt(context).await, context, event).await)
    }

    async fn on_dispatch(&self, context: &HookContext, event: DispatchEvent<'_>) -> DispatchAction {
        let action = async {
            let prompt = self.prompt(context).await?;
            if event.completion_request().is_some() {
                prompt.keep_request().await?;
            }
            prompt.before_call(event).await
        };
        action.await.unwrap_or_else(DispatchAction::stop)
    }

    async fn on_outcome(&self, context: &HookContext, event: OutcomeEvent<'_>) -> OutcomeAction {
        if event.tool_name().is_none() {
            return OutcomeAction::Proceed;
        }
        let action = async {
            let prompt = self.prompt(context).await?;
            let action = prompt.after_call(event).await?;
            prompt.state().queue.pass(event.id);
            // A group is saved with its last result, once other hooks could rewrite them all.
            if !prompt.state().queue.owes_results() {
                self.shared.save().await.map_err(|reason| prompt.halt(reason))?;
            }
            Ok::<_, String>(action)
        };
        action.await.unwrap_or_else(OutcomeAction::stop)
    }
}

async fn refuse<P: Policy>(
    prompt: Result<Arc<Prompt<P>>, String>,
    context: &HookContext,
    event: &InvalidToolCallContext,
) -> InvalidToolCallAction {
    let action = async {
        match event.reason {
            InvalidToolCallReason::MalformedArguments { .. } => {
                prompt?.malformed(event).await.map(InvalidToolCallAction::skip)
            }
            _ => prompt?.invalid_name(context.turn(), event).await,
        }
    };
    action.await.unwrap_or_else(InvalidToolCallAction::stop)
}
