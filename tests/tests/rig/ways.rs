//! Each public way to prompt a rig agent keeps its run, or stops with `Setup`.
//!
//! An `Extractor` is not among them: it is built from an agent with no tools, so it takes no router.

use futures::StreamExt;
use rig_agent::agent::{AgentRun, ModelTurn};
use rig_agent::completion::StructuredOutputError;
use rig_agent::integrations::cli_chatbot::Chat;
use rig_agent::{Agent, AgentBuilder};
use rig_core::completion::Usage;
use rig_core::memory::InMemoryConversationMemory;
use rig_core::message::{AssistantContent, AssistantMessage, ToolCall, ToolFunction, ToolName};
use rig_core::test_utils::MockCompletionModel;
use rig_core::tool::ToolContext;
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use toolroute::rig::{Conversation, Routing, Stop, WithRouter};
use toolroute::{Call, Graph, Options, Run, router, tool};

use crate::support::*;

const TWICE: [&str; 3] = ["charge a", "charge b", "say ok"];
const GOOD: &str = r#"say {"total":1}"#;

#[derive(Debug, Deserialize, JsonSchema)]
struct Bill {
    total: u8,
}

fn shop(surface: Surface, script: &[&str]) -> (Agent, MockCompletionModel, Log) {
    let (builder, model, log) = surface.script(script);
    (builder.router(routing::<Shop>(&log, Options::new())).build(), model, log)
}

fn typed_stop(error: StructuredOutputError) -> Option<Stop> {
    let StructuredOutputError::Prompt(error) = error else { panic!("{error}") };
    Stop::of(&error)
}

#[tokio::test]
async fn a_prompt_keeps_its_run_however_it_is_driven() {
    for way in ["await", "run", "stream", "channel", "chat", "chatbot", "tool", "parts", "resume"] {
        let is_streamed = matches!(way, "stream" | "channel");
        let (agent, model, log) = shop(SURFACES[usize::from(is_streamed)], &TWICE);
        match way {
            "await" => drop(agent.prompt("go").await.unwrap()),
            "run" => drop(agent.prompt("go").run().await.unwrap()),
            "stream" => drop(Surface::Streamed.run(agent.prompt("go")).await.unwrap()),
            "channel" => {
                let (reply, events) = agent.prompt("go").run_channel();
                tokio::join!(reply, events.count()).0.unwrap();
            }
            "chat" => drop(agent.chat("go", &mut Vec::new()).await.unwrap()),
            "chatbot" => drop(Chat::chat(&agent, "go", &mut Vec::new()).await.unwrap()),
            "tool" => {
                let boss = AgentBuilder::new(Surface::Awaited.model(&[]));
                let boss = boss.dynamic_tool(agent.into_tool().unwrap()).build();
                let tools = boss.tool_server_handle().snapshot();
                tools.execute("agent_tool", r#"{"prompt":"go"}"#, &mut ToolContext::new()).await;
            }
            "parts" => {
                let parts = agent.into_parts().ok().unwrap();
                tokio::spawn(parts.driver);
                parts.agent.prompt("go").await.unwrap();
            }
            _ => drop(agent.resume(AgentRun::new("go").max_turns(5)).await.unwrap()),
        }
        assert_eq!(log.all(), ["charge a"], "{way}");
        assert_parts(&told(&model), &["charged", "not run"]);
    }
}

/// A rig run that was suspended before its call of `charge`, or after it.
fn suspended(is_answered: bool) -> AgentRun {
    let name = ToolName::new("charge").unwrap();
    let call = ToolCall::from_wire("c", ToolFunction::parse(name, r#"{"key":"a"}"#));
    let mut run = AgentRun::new("go").max_turns(5);
    run.next_step().unwrap();
    let definition = rig_core::completion::ToolDefinition {
        name: call.function.name.clone(),
        description: String::new(),
        parameters: Value::Null,
    };
    run.advertise_tools(1, vec![definition]);
    let (names, content) = (["charge".to_owned()], vec![AssistantContent::ToolCall(call.clone())]);
    let (head, usage) = (AssistantMessage::default(), Usage::default());
    let turn = ModelTurn::new(head, content, usage, names.clone().into(), names.into(), json!(0));
    run.model_response(turn).unwrap();
    if is_answered {
        run.next_step().unwrap();
        let result =
            rig_core::transcript::tool_result_message(call.id, call.function.name, "ok".into());
        run.tool_results(vec![result]).unwrap();
    }
    run
}

#[tokio::test]
async fn resuming_rigs_run_without_the_routers_stops_with_setup() {
    for (surface, is_answered) in SURFACES.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let (agent, model, log) = shop(surface, &TWICE);
        assert_eq!(surface.stop(agent.resume(suspended(is_answered))).await, Stop::Setup);

        let graph = Graph::builder("Till").tool_any("charge").build().unwrap();
        let agent = AgentBuilder::new(model.clone()).dynamic_tool(rig_tool("charge", &log));
        let runner = agent.router(graph).build().resume(suspended(is_answered));
        assert_eq!(surface.stop(runner).await, Stop::Setup);
        assert_eq!((log.all().len(), model.request_count()), (0, 0));
    }
}

#[tokio::test]
async fn resuming_both_runs_keeps_the_limits() {
    let (builder, model, log) = Surface::Awaited.script(&TWICE[1..]);
    let mut run = Shop::run_with(log.clone());
    run.dispatch(Call::new("c", "charge", r#"{"key":"a"}"#)).await;
    let (snapshot, state) = (run.snapshot(), log.clone());
    let resume = move || Run::resume(Shop, snapshot.clone(), state.clone()).unwrap();
    let agent = builder.router(Routing::new(Shop).new_run(resume)).build();
    agent.resume(suspended(true)).await.unwrap();
    assert_eq!(log.all(), ["charge a"]);
    assert_parts(&told(&model), &["ok", "not run"]);
}

/// What ran when the first attempt answered `bad` and the second `good`.
async fn retried<T: JsonSchema + DeserializeOwned + Send + 'static>(
    bad: &str,
    good: &str,
) -> Vec<String> {
    let (bad, good) = (format!("say {bad}"), format!("say {good}"));
    let (agent, model, log) = shop(Surface::Awaited, &["charge a", &bad, "charge b", &good]);
    agent.prompt_typed::<T>("go").retries(1).await.unwrap();
    assert_eq!(model.request_count(), 4, "{bad}");
    log.all()
}

#[tokio::test]
async fn the_attempts_of_a_typed_prompt_share_a_run() {
    let totals = ["300", "-1", "1.0", "\"1\"", "null", "1,\"total\":2", "1"];
    let objects = totals.map(|total| format!("{{\"total\":{total}"));
    let closed = objects[..6].iter().map(|it| format!("{it}}}"));
    for bad in closed.chain(["no", "", "{}", "[]", &objects[6]].map(String::from)) {
        assert_eq!(retried::<Bill>(&bad, &GOOD[4..]).await, ["charge a"], "{bad}");
    }
    assert_eq!(retried::<Vec<(i32, bool)>>("[[1]]", "[]").await, ["charge a"]);
    assert_eq!(retried::<Vec<i32>>("[3000000000]", "[]").await, ["charge a"]);
    assert_eq!(retried::<Option<Bill>>("{}", "null").await, ["charge a"]);
    assert_eq!(retried::<std::net::Ipv4Addr>("\"here\"", "\"1.2.3.4\"").await, ["charge a"]);
}

#[tool(next = any, max_calls = 1 within "1h")]
fn ring(key: String, #[state] log: &Log) {
    log.push(format!("ring {key}"));
}

router! { Timed { tools = [Ring], state = Log } }

#[tokio::test(flavor = "multi_thread")]
async fn attempts_share_a_run_over_errors_and_rigs_memory() {
    let script = ["ring a", "say no", "ring b", "ring c", "ring d", "ring e", GOOD];
    let (builder, _, log) = Surface::Awaited.script(&script);
    let builder = builder.memory(InMemoryConversationMemory::new()).conversation("c");
    let agent = builder.router(routing::<Timed>(&log, Options::new())).build();
    let prompt = agent.prompt_typed::<Bill>("go").max_turns(3).retries(2);
    assert_eq!(tokio::spawn(prompt.into_future()).await.unwrap().unwrap().output.total, 1);
    assert_eq!(log.all(), ["ring a"]);
}

#[tokio::test]
async fn a_typed_prompt_after_a_good_answer_gets_a_new_run() {
    for good in [GOOD, "say Here: ```{\"total\":1,\"more\":[]}```"] {
        let (agent, _, log) = shop(Surface::Awaited, &["charge a", good, "charge b", good]);
        for _ in 0..2 {
            agent.prompt_typed::<Bill>("go").retries(1).await.unwrap();
        }
        assert_eq!(log.all(), ["charge a", "charge b"]);
    }
}

#[tokio::test]
async fn a_failed_typed_prompt_leaves_nothing_to_another_prompt_history_or_task() {
    let script = ["charge a", "say no", "charge b", GOOD, "charge c", GOOD, "charge d", GOOD];
    let (agent, _, log) = shop(Surface::Awaited, &script);
    agent.prompt_typed::<Bill>("go").await.unwrap_err();
    agent.prompt_typed::<Bill>("other").await.unwrap();
    agent.prompt_typed::<Bill>("go").history(["earlier"]).await.unwrap();
    tokio::spawn(agent.prompt_typed::<Bill>("go").into_future()).await.unwrap().unwrap();
    assert_eq!(log.all(), ["charge a", "charge b", "charge c", "charge d"]);
}

/// Its schema does not show that it takes only even numbers.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(try_from = "u8")]
struct Even(u8);

impl TryFrom<u8> for Even {
    type Error = &'static str;

    fn try_from(number: u8) -> Result<Self, Self::Error> {
        number.is_multiple_of(2).then_some(Self(number)).ok_or("odd")
    }
}

#[tokio::test]
async fn a_conversations_attempts_go_on_from_each_other_whatever_the_type() {
    let script = ["say hello", "charge a", "say 31", "charge b", "say 33", "say 2"];
    let (agent, model, log) = shop(Surface::Awaited, &script);
    let chat = Conversation::new(Shop::run_with(log.clone()), Vec::new());
    chat.prompt(&agent, "hi").await.unwrap();
    assert_eq!(chat.prompt_typed::<Even>(&agent, "go").retries(2).await.unwrap().output.0, 2);
    assert_eq!(log.all(), ["charge a"]);
    assert_parts(&told(&model), &["charged", "not run"]);
    let messages = chat.messages();
    assert_eq!(messages.len(), 8);
    assert_eq!(messages[..7], model.requests()[5].chat_history);
}

/// If this fails after an upgrade of rig, a limit in `docs/rig.md` may have gone.
#[tokio::test]
async fn outside_a_conversation_an_answer_that_fits_its_schema_is_taken_as_accepted() {
    assert_eq!(retried::<Even>("3", "2").await, ["charge a", "charge b"]);
}

#[tokio::test]
async fn a_conversations_retry_leaves_a_pause_open() {
    let (agent, model, log) = shop(Surface::Awaited, &["read 7, refund 7", "say done"]);
    let chat = Conversation::new(Shop::run_with(log.clone()), Vec::new());
    let error = chat.prompt_typed::<Bill>(&agent, "go").retries(3).await.unwrap_err();
    assert_eq!((typed_stop(error), model.request_count()), (Some(Stop::Paused), 1));
    chat.approve(&agent, chat.pause().unwrap().id()).unwrap().await.unwrap();
    assert_eq!(log.all(), ["read 7", "refund 7"]);
}

#[tokio::test]
async fn a_prompt_under_a_held_run_fails_at_once_and_loses_nothing() {
    for surface in SURFACES {
        let (agent, _, log) = shop(surface, &["read 7, refund 7", "say done"]);
        let chat = Conversation::new(Shop::run_with(log.clone()), Vec::new());
        assert_eq!(surface.stop(chat.prompt(&agent, "go")).await, Stop::Paused);
        let (run, again) = (chat.run().await, chat.run().await);
        let pause = run.pause().and(again.pause()).unwrap().id();
        for runner in [
            chat.approve(&agent, pause).unwrap(),
            chat.deny(&agent, pause, "no").unwrap(),
            chat.prompt(&agent, "stop"),
        ] {
            let error = surface.run(runner).await.unwrap_err();
            assert_eq!(Stop::of(&error), Some(Stop::Busy));
            assert!(error.to_string().contains("`Conversation::run` is still held"));
        }
        drop((run, again));

        while let Some(pause) = chat.pause() {
            surface.run(chat.approve(&agent, pause.id()).unwrap()).await.unwrap();
        }
        assert_eq!(log.all(), ["read 7", "refund 7"]);
    }
}
