//! Routers, a scripted model, and ways to read what it was sent.

use std::sync::{Arc, Mutex};

use futures::StreamExt;
use rig_agent::agent::{
    AgentHook, DispatchAction, DispatchEvent, HookContext, MultiTurnStreamItem, PromptResponse,
};
use rig_agent::completion::PromptError;
use rig_agent::{AgentBuilder, AgentRunner};
use rig_core::message::{
    AssistantContent, Message, ToolCall, ToolFunction, ToolName, ToolResult, UserContent,
};
use rig_core::test_utils::{MockCompletionModel, MockStreamEvent, MockTurn};
use rig_core::tool::{DynamicTool, ToolExecutionError, ToolOutput};
use serde_json::{Value, json};
use toolroute::rig::{Conversation, Routing, Stop};
use toolroute::{Options, Policy, Run, router, tool};

/// What the tools' bodies did.
#[derive(Clone, Default)]
pub struct Log(Arc<Mutex<Vec<String>>>);

impl Log {
    pub fn push(&self, entry: impl Into<String>) {
        self.0.lock().unwrap().push(entry.into());
    }

    pub fn all(&self) -> Vec<String> {
        self.0.lock().unwrap().clone()
    }

    /// Takes long enough for a racing call to overtake. The key `hang` never ends.
    async fn work(&self, name: &str, key: &str) -> Result<(), String> {
        struct Dropped<'a>(&'a Log);
        impl Drop for Dropped<'_> {
            fn drop(&mut self) {
                self.0.push("dropped");
            }
        }
        if key == "hang" {
            let _dropped = Dropped(self);
            self.push(format!("{name} hangs"));
            std::future::pending::<()>().await;
        }
        for _ in 0..10 {
            tokio::task::yield_now().await;
        }
        self.push(format!("{name} {key}"));
        assert_ne!(key, "panic");
        if key == "fail" { Err("it broke".into()) } else { Ok(()) }
    }
}

/// Find files.
#[tool(next = [Review])]
async fn search(key: String, #[state] log: &Log) -> Result<Vec<String>, String> {
    log.work("search", &key).await.map(|()| vec![key])
}

/// Review a diff.
#[tool(next = [Search, Commit])]
async fn review(key: String, #[state] log: &Log) -> Result<&'static str, String> {
    log.work("review", &key).await.map(|()| "fine")
}

/// Commit the change.
#[tool(next = [])]
async fn commit(key: String, #[state] log: &Log) -> Result<&'static str, String> {
    log.work("commit", &key).await.map(|()| "committed")
}

#[tool(next = any)]
async fn read(key: String, #[state] log: &Log) -> Result<&'static str, String> {
    log.work("read", &key).await.map(|()| "paid")
}

#[tool(next = any, requires = [Read(key)], max_calls = 1 per key, approval)]
async fn refund(key: String, #[state] log: &Log) -> Result<&'static str, String> {
    log.work("refund", &key).await.map(|()| "refunded")
}

#[tool(next = any, requires = [Read(key)])]
async fn mail(key: String, #[state] log: &Log) -> Result<&'static str, String> {
    log.work("mail", &key).await.map(|()| "sent")
}

#[tool(next = any, max_calls = 1)]
async fn charge(key: String, #[state] log: &Log) -> Result<&'static str, String> {
    log.work("charge", &key).await.map(|()| "charged")
}

#[tool(next = any, external)]
fn locate(key: String) -> String {
    key
}

router! { pub Code { tools = [Search, Review, Commit], entry = [Search], state = Log } }
router! { pub Shop { tools = [Read, Refund, Mail, Charge, Locate], state = Log } }
router! { pub Once { tools = [Charge], state = Log } }
router! { pub MustRead { tools = [Read, Charge], must_call = [Read], state = Log } }

pub fn routing<P: Policy<State = Log> + Default>(log: &Log, options: Options) -> Routing<P> {
    let log = log.clone();
    Routing::new(P::default())
        .new_run(move || Run::new(P::default(), log.clone()).with_options(options.clone()))
}

/// A tool written for rig, which knows nothing of toolroute.
pub fn rig_tool(name: &'static str, log: &Log) -> DynamicTool {
    let log = log.clone();
    DynamicTool::new(ToolName::new(name).unwrap(), "", json!({"type": "object"}), move |input| {
        let log = log.clone();
        Box::pin(async move {
            let key = input["key"].as_str().unwrap_or_default();
            log.work(name, key).await.map_err(ToolExecutionError::other)?;
            Ok(ToolOutput::json(json!({"id": format!("id-{key}")})))
        })
    })
}

#[derive(Clone, Copy, Debug)]
pub enum Surface {
    Awaited,
    Streamed,
}

pub const SURFACES: [Surface; 2] = [Surface::Awaited, Surface::Streamed];

/// A turn is `say <text>`, or calls written `<tool> <key>` and separated by commas. A key that
/// starts with `{` or `[` stands for the whole arguments.
pub fn calls(turn: &str) -> Vec<(&str, String)> {
    let calls = turn.split(", ").filter(|_| !turn.starts_with("say "));
    calls
        .map(|call| match call.split_once(' ').unwrap() {
            (name, raw) if raw.starts_with(['{', '[']) => (name, raw.to_owned()),
            (name, key) => (name, json!({"key": key}).to_string()),
        })
        .collect()
}

impl Surface {
    pub fn model(self, script: &[&str]) -> MockCompletionModel {
        let id = |turn: usize, call: usize| format!("call_{turn}_{call}");
        let turns = script.iter().enumerate();
        match self {
            Self::Awaited => MockCompletionModel::from_turns(turns.map(|(t, turn)| {
                let calls = calls(turn).into_iter().enumerate().map(|(c, (name, arguments))| {
                    let function = ToolFunction::parse(ToolName::new(name).unwrap(), &arguments);
                    AssistantContent::ToolCall(ToolCall::from_wire(id(t, c), function))
                });
                let text = turn.strip_prefix("say ").map(AssistantContent::text);
                MockTurn::from_contents(calls.chain(text))
            })),
            Self::Streamed => MockCompletionModel::from_stream_turns(turns.map(|(t, turn)| {
                let calls =
                    calls(turn).into_iter().enumerate().flat_map(|(c, (name, arguments))| {
                        [
                            MockStreamEvent::tool_call_name_delta(id(t, c), name),
                            MockStreamEvent::tool_call_arguments_delta(id(t, c), arguments),
                            MockStreamEvent::tool_call_end(id(t, c)),
                        ]
                    });
                let text = turn.strip_prefix("say ").map(MockStreamEvent::text);
                let end = MockStreamEvent::final_response_with_default_usage();
                calls.chain(text).chain([end]).collect::<Vec<_>>()
            })),
        }
    }

    pub fn script(self, script: &[&str]) -> (AgentBuilder, MockCompletionModel, Log) {
        let model = self.model(script);
        (AgentBuilder::new(model.clone()), model, Log::default())
    }

    pub async fn run(self, runner: AgentRunner) -> Result<PromptResponse, PromptError> {
        let Self::Streamed = self else { return runner.await };
        let mut stream = runner.stream();
        loop {
            if let MultiTurnStreamItem::FinalResponse(response) = stream.next().await.unwrap()? {
                return Ok(response);
            }
        }
    }

    pub async fn stop(self, runner: AgentRunner) -> Stop {
        let error = self.run(runner).await.unwrap_err();
        Stop::of(&error).unwrap_or_else(|| panic!("not a stop of ours: {error}"))
    }

    /// Polls the prompt until a tool hangs, lets `meanwhile` look on, and drops the prompt.
    pub async fn drop_in_tool(self, runner: AgentRunner, log: &Log, meanwhile: impl FnOnce()) {
        let mut prompt = Box::pin(self.run(runner));
        while !log.all().last().is_some_and(|last| last.ends_with("hangs")) {
            assert!(futures::poll!(&mut prompt).is_pending());
            tokio::task::yield_now().await;
        }
        meanwhile();
    }
}

/// The names of the tools in each request.
pub fn offers(model: &MockCompletionModel) -> Vec<String> {
    let names = |tools: &[rig_core::completion::ToolDefinition]| {
        tools.iter().map(|tool| tool.name.as_str()).collect::<Vec<_>>().join(" ")
    };
    model.requests().iter().map(|request| names(&request.tools)).collect()
}

pub fn text(result: &ToolResult) -> String {
    ToolOutput::content(result.content.clone()).unwrap().render()
}

/// The results in the model's last request, which must answer every call once and in order.
pub fn told(model: &MockCompletionModel) -> Vec<String> {
    let messages: Vec<Message> = model.requests().pop().unwrap().chat_history.into_iter().collect();
    rig_core::transcript::validate_canonical(&messages).unwrap();
    if model.requests().pop().unwrap().tools.is_empty() {
        return messages.iter().flat_map(results_as_text).collect();
    }
    let (mut asked, mut results) = (Vec::new(), Vec::new());
    for message in &messages {
        match message {
            Message::Assistant(turn) => asked.extend(turn.tool_calls().map(|call| &call.id)),
            Message::User { content } => {
                results.extend(content.iter().filter_map(|item| match item {
                    UserContent::ToolResult(result) => Some(result),
                    _ => None,
                }))
            }
            Message::System { .. } => {}
        }
    }
    assert_eq!(asked, results.iter().map(|result| &result.call).collect::<Vec<_>>());
    let flagged =
        |result: &ToolResult| format!("{}{}", if result.is_error { "!" } else { "" }, text(result));
    results.into_iter().map(flagged).collect()
}

/// In a request with no tools, rig writes each result as `[tool <name> result] <text>`.
fn results_as_text(message: &Message) -> Vec<String> {
    let Message::User { content } = message else { return Vec::new() };
    let result = |item: &UserContent| {
        let UserContent::Text(text) = item else { return None };
        let (label, text) = text.text.strip_prefix("[tool ")?.split_once("] ")?;
        Some(format!("{}{text}", if label.ends_with("error") { "!" } else { "" }))
    };
    content.iter().filter_map(result).collect()
}

/// Checks that each text contains its part.
#[track_caller]
pub fn assert_parts(texts: &[String], parts: &[&str]) {
    let fits = texts.len() == parts.len() && texts.iter().zip(parts).all(|(t, p)| t.contains(p));
    assert!(fits, "{texts:#?} does not fit {parts:#?}");
}

pub fn stored<P: Policy>(chat: &Conversation<P>) -> String {
    serde_json::to_string(&(chat.snapshot(), chat.messages())).unwrap()
}

/// What another process would make of [`stored`] text.
pub fn reopen<P: Policy>(
    text: &str,
    policy: P,
    state: P::State,
    options: Options,
) -> Conversation<P> {
    let (snapshot, messages) = serde_json::from_str(text).unwrap();
    Conversation::new(Run::resume(policy, snapshot, state).unwrap().with_options(options), messages)
}

pub async fn pause_id<P: Policy>(chat: &Conversation<P>) -> u64 {
    chat.run().await.pause().unwrap().id()
}

/// An application's hook: it denies the key `deny` and rewrites the key `old` to `new`.
pub struct Meddler;

impl AgentHook for Meddler {
    async fn on_dispatch(&self, _: &HookContext, event: DispatchEvent<'_>) -> DispatchAction {
        let arguments: Value = serde_json::from_str(event.tool_args().unwrap_or("{}")).unwrap();
        match arguments["key"].as_str() {
            Some("deny") => DispatchAction::skip("the hook says no"),
            Some("old") => DispatchAction::rewrite_tool_args(event.kind, json!({"key": "new"})),
            _ => DispatchAction::Proceed,
        }
    }
}
