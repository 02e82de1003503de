//! One run and its messages, over many prompts.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use rig_agent::agent::{AgentRun, ModelTurn, RunEntry, TypedRun};
use rig_agent::{Agent, AgentRunner};
use rig_core::completion::{ToolDefinition, Usage};
use rig_core::message::Message;
use rig_core::wasm_compat::WasmCompatSend;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::history::{self, OpenTurn};
use super::hooks::{ANSWERING, ConversationSide, Opening};
use super::queue::Answer;
use super::shared::{Latest, Shared};
use super::stop::Stop;
use crate::platform::{HookFuture, MaybeSend, MaybeSync};
use crate::{AnswerError, Pause, Policy, Run, Snapshot};

/// One run and its messages, over many prompts. Clones are handles to the same conversation.
///
/// Each method that takes an agent returns rig's own [`AgentRunner`], to await or to stream. Nothing
/// happens until it is polled. Dropping it cancels the tools that are running and keeps the calls
/// that had ended. Prompts go one at a time: a second one stops with [`Stop::Busy`].
///
/// ```
/// # use rig_agent::Agent;
/// # use toolroute::rig::Conversation;
/// # use toolroute::{router, tool};
/// # #[tool(next = any, approval)]
/// # fn refund(order: String) {}
/// # router! { Shop { tools = [Refund] } }
/// # async fn example(agent: Agent) -> Result<(), Box<dyn std::error::Error>> {
/// let chat = Conversation::new(Shop::run(), Vec::new());
/// let mut reply = chat.prompt(&agent, "Refund order 7.").await;
/// while let Some(pause) = chat.pause() {
///     reply = chat.approve(&agent, pause.id())?.await;
/// }
/// println!("{}", reply?.output());
/// # Ok(())
/// # }
/// ```
pub struct Conversation<P: Policy>(Arc<Shared<P>>);

impl<P: Policy> Conversation<P> {
    /// A conversation from a new or resumed run, and the [`messages`](Self::messages) that were
    /// stored with it. Only the run decides what is legal.
    pub fn new(run: Run<P>, messages: Vec<Message>) -> Self {
        Self(Shared::new(run, messages))
    }

    /// Stores the snapshot and the messages before each request, after each model turn, before and
    /// after each tool, and at a pause. Any pair that `save` was given can be resumed.
    ///
    /// The pair from before a tool counts that call as interrupted, so a process that is killed
    /// does not repeat a `max_calls = 1` tool. If that save fails, the call is refused; if another
    /// does, the prompt stops with [`Stop::Unsaved`]. `save` must not wait for [`run`](Self::run).
    ///
    /// The final answer is saved once every hook has accepted it, which is too late to stop the
    /// prompt. The run is saved just before, and the answer goes with the next save if its own fails.
    #[must_use]
    pub fn on_step<F>(
        self,
        save: impl Fn(Snapshot, Vec<Message>) -> F + MaybeSend + MaybeSync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<(), String>> + MaybeSend + 'static,
    {
        let save = move |snapshot, messages| -> HookFuture { Box::pin(save(snapshot, messages)) };
        self.0.latest().save = Some(Arc::new(save));
        self
    }

    /// The run, for its status, legal tools, pause and state.
    ///
    /// It waits while a tool, a gate or a save is in progress, so keep polling the prompt meanwhile.
    /// Between the items of a stream it is free. A prompt in turn waits until you drop the value, and
    /// one that begins while its own thread holds the value stops with [`Stop::Busy`].
    pub async fn run(&self) -> impl Deref<Target = Run<P>> {
        self.0.read().await
    }

    /// The call that waits for an answer, with the [rules that it breaks](Pause::reasons). It neither
    /// waits nor holds the run.
    pub fn pause(&self) -> Option<Arc<Pause>> {
        self.0.latest().waiting.as_ref().map(|waiting| Arc::clone(&waiting.0))
    }

    /// The run as data, without waiting. A tool that is running counts in it as interrupted.
    pub fn snapshot(&self) -> Snapshot {
        match self.0.run.try_lock() {
            Some(run) => run.snapshot(),
            None => self.0.latest().snapshot.clone(),
        }
    }

    /// The messages so far, to store beside the [`snapshot`](Self::snapshot).
    ///
    /// After a pause or a dropped prompt, the last calls have no result yet. They each get one
    /// before the model is asked again.
    pub fn messages(&self) -> Vec<Message> {
        self.0.latest().messages.clone()
    }

    /// Sends the user's next message. A pause that is still open is cancelled, with the calls it held.
    pub fn prompt(&self, agent: &Agent, message: impl Into<Message>) -> AgentRunner {
        let latest = self.0.latest();
        let messages = latest.closed();
        let runner = agent.prompt(message).history(messages.clone());
        self.attach(runner, &latest, Opening::Model(messages))
    }

    /// As [`prompt`](Self::prompt), with the answer read as a `T`. If you set rig's `retries`, each
    /// attempt goes on from the results of the one before.
    pub fn prompt_typed<T>(&self, agent: &Agent, message: impl Into<Message>) -> TypedRun<T>
    where
        T: JsonSchema + DeserializeOwned + WasmCompatSend,
    {
        let latest = self.0.latest();
        let messages = latest.closed();
        let runner = agent.prompt_typed(message).history(messages.clone());
        self.attach(runner, &latest, Opening::Attempts(messages))
    }

    /// Lets the model go on with no new message, after a prompt that failed, was dropped or ran out
    /// of turns. No call is repeated, and a pause stays open: it stops with [`Stop::Paused`].
    pub fn retry(&self, agent: &Agent) -> AgentRunner {
        let latest = self.0.latest();
        let messages = latest.closed();
        let reason = match (&latest.waiting, messages.split_last()) {
            (Some(waiting), _) => Stop::Paused.because(waiting.describe()),
            (None, Some((last @ Message::User { .. }, before))) => {
                let runner = agent.prompt(last.clone()).history(before.to_vec());
                return self.attach(runner, &latest, Opening::Model(messages));
            }
            _ => Stop::Setup.because("there is nothing to retry: no message waits for the model"),
        };
        self.attach(agent.prompt(""), &latest, Opening::Stopped(reason))
    }

    /// Runs the paused call and those that it held, and lets the model go on.
    ///
    /// A stream reports all the calls of that turn, with the results that they had before the pause.
    /// The limit on turns is the agent's; rig ignores `max_turns` on this runner.
    ///
    /// # Errors
    /// When the run does not wait for approval of the [`Pause`](crate::Pause) with this id, or the
    /// messages do not end in its turn.
    pub fn approve(&self, agent: &Agent, pause: u64) -> Result<AgentRunner, AnswerError> {
        self.answer(agent, pause, Answer::Approve)
    }

    /// Refuses the paused call, and goes on as [`approve`](Self::approve) does. The model reads `reason`.
    ///
    /// # Errors
    /// As for [`approve`](Self::approve).
    pub fn deny(
        &self,
        agent: &Agent,
        pause: u64,
        reason: &str,
    ) -> Result<AgentRunner, AnswerError> {
        self.answer(agent, pause, Answer::Deny(reason.to_owned()))
    }

    /// Gives an `external` tool's result or error, and goes on as [`approve`](Self::approve) does.
    ///
    /// # Errors
    /// When the run does not wait for the result of the [`Pause`](crate::Pause) with this id, or the
    /// messages do not end in its turn.
    pub fn supply(
        &self,
        agent: &Agent,
        pause: u64,
        result: Result<String, String>,
    ) -> Result<AgentRunner, AnswerError> {
        self.answer(agent, pause, Answer::Supply(result))
    }

    fn answer(
        &self,
        agent: &Agent,
        pause: u64,
        answer: Answer,
    ) -> Result<AgentRunner, AnswerError> {
        let latest = self.0.latest();
        let waiting = latest.waiting.as_ref().filter(|waiting| waiting.0.id() == pause);
        let waiting = waiting.ok_or_else(|| {
            AnswerError(format!("pause {pause} is not open: it may have been answered already"))
        })?;
        if waiting.0.needs_approval() == matches!(answer, Answer::Supply(_)) {
            return Err(AnswerError(waiting.describe()));
        }
        let stands_on_it = |turn: &OpenTurn<'_>| {
            let call = turn.unanswered().next().map(history::to_call);
            call.is_some_and(|call| {
                (call.id(), call.name()) == (waiting.0.call().id(), waiting.0.call().name())
            })
        };
        let turn = OpenTurn::of(&latest.messages).filter(stands_on_it);
        let run = turn.and_then(|turn| standing_in(&turn, agent)).ok_or_else(|| {
            AnswerError(format!(
                "{}, but the messages do not end in that call; store them with the snapshot",
                waiting.describe()
            ))
        })?;
        let tools = agent.tool_server_handle().snapshot().take_definitions();
        Ok(self.attach(agent.resume(run), &latest, Opening::Answer(pause, answer, tools)))
    }

    fn attach<O>(
        &self,
        runner: AgentRunner<O>,
        latest: &Latest,
        opening: Opening,
    ) -> AgentRunner<O> {
        let (shared, made_at) = (Arc::clone(&self.0), latest.revision);
        let hook = ConversationSide { shared, made_at, revision: AtomicU64::new(made_at), opening };
        runner.without_memory().add_hook(hook)
    }
}

/// A rig run that has just been given this turn by the model. The held calls then take rig's usual
/// way, through the application's hooks and with its tool context.
fn standing_in(turn: &OpenTurn<'_>, agent: &Agent) -> Option<AgentRun> {
    let (prompt, history) = turn.before.split_last()?;
    let spec = agent.run_spec();
    // The turn that is fed back in was paid for by the earlier prompt.
    let turns = spec.max_turns.unwrap_or(1).saturating_add(1);
    let mut run =
        AgentRun::from_spec(&spec, prompt.clone(), Some(history.to_vec())).max_turns(turns);
    run.append_entry(RunEntry { kind: ANSWERING.to_owned(), turn: 0, value: Value::Null });
    run.next_step().ok()?;

    let called = || turn.assistant.tool_calls().map(|call| call.function.name.clone());
    let definition =
        |name| ToolDefinition { name, description: String::new(), parameters: Value::Null };
    run.advertise_tools(1, called().map(definition).collect());
    let names: BTreeSet<String> = called().map(|name| name.to_string()).collect();
    let (head, content) = (turn.assistant.clone(), turn.assistant.content.clone());
    let turn = ModelTurn::new(head, content, Usage::default(), names.clone(), names, Value::Null);
    run.model_response(turn).ok()?;
    Some(run)
}

impl<P: Policy> Clone for Conversation<P> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<P: Policy> fmt::Debug for Conversation<P> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Conversation")
            .field("router", &self.0.policy.tables().name)
            .field("messages", &self.0.latest().messages.len())
            .finish_non_exhaustive()
    }
}
