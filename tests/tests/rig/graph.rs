//! Tools written for rig, guarded by name.

use rig_agent::Agent;
use rig_agent::tool::server::ToolServer;
use rig_core::test_utils::MockCompletionModel;
use toolroute::rig::{Conversation, Stop, WithRouter};
use toolroute::{Graph, Options, Status};

use crate::support::*;

const TOOLS: [&str; 3] = ["draft", "send", "archive"];

fn graph() -> Graph {
    Graph::builder("Mail")
        .tool("draft", ["draft", "send"])
        .tool("send", ["archive"])
        .tool("archive", [])
        .entry(["draft"])
        .requires("send", "draft(output.id = key)")
        .max_calls("draft", "1 per key")
        .approval("send")
        .build()
        .unwrap()
}

fn mailer(surface: Surface, script: &[&str]) -> (Agent, MockCompletionModel, Log) {
    let (builder, model, log) = surface.script(script);
    let tools = TOOLS.map(|name| rig_tool(name, &log)).into();
    (builder.dynamic_tools(tools).router(graph()).add_hook(Meddler).build(), model, log)
}

#[tokio::test]
async fn racing_calls_cannot_pass_on_one_state() {
    for surface in SURFACES {
        let script = ["archive a, draft a, draft a, draft fail, send id-fail, draft b", "say ok"];
        let (agent, model, log) = mailer(surface, &script);
        surface.run(agent.prompt("go").tool_concurrency(8)).await.unwrap();
        assert_eq!(log.all(), ["draft a", "draft fail", "draft b"]);
        assert_parts(
            &told(&model),
            &["not run", "id-a", "not run", "!it broke", "not run", "id-b"],
        );
        assert_eq!(offers(&model), ["draft", "draft send"]);
    }
}

#[tokio::test]
async fn a_call_that_another_hook_skips_does_not_count() {
    for surface in SURFACES {
        let (agent, model, log) = mailer(surface, &["draft deny", "say ok"]);
        surface.run(agent.prompt("go")).await.unwrap();
        assert!(log.all().is_empty());
        assert_eq!(offers(&model), ["draft", "draft"]);
    }
}

#[tokio::test]
async fn a_conversation_checks_arguments_as_the_agents_hooks_left_them() {
    for surface in SURFACES {
        let (agent, _, log) = mailer(surface, &["draft new, draft old", "say ok"]);
        let chat = Conversation::new(graph().run(), Vec::new());
        surface.run(chat.prompt(&agent, "go")).await.unwrap();
        assert_eq!(log.all(), ["draft new"]);
    }
}

#[tokio::test]
async fn arguments_rewritten_after_the_check_stop_the_prompt() {
    for surface in SURFACES {
        let (agent, _, log) = mailer(surface, &["draft old, draft b", "say ok"]);
        assert_eq!(surface.stop(agent.prompt("go").tool_concurrency(2)).await, Stop::Setup);
        assert_eq!(log.all(), ["draft new"]);
    }
}

#[tokio::test]
async fn an_approval_in_a_new_process_runs_rigs_tool_and_the_held_one() {
    for surface in SURFACES {
        let (agent, _, log) = mailer(surface, &["draft a, send id-a, archive a"]);
        let chat = Conversation::new(graph().run(), Vec::new());
        assert_eq!(surface.stop(chat.prompt(&agent, "go").tool_concurrency(3)).await, Stop::Paused);
        assert_eq!(log.all(), ["draft a"]);

        let (agent, model, log) = mailer(surface, &["say ok"]);
        let chat = reopen(&stored(&chat), graph(), (), Options::new());
        let runner = chat.approve(&agent, pause_id(&chat).await).unwrap();
        surface.run(runner.tool_concurrency(3)).await.unwrap();
        assert_eq!(log.all(), ["send id-a", "archive a"]);
        assert_eq!(told(&model), [r#"{"id":"id-a"}"#, r#"{"id":"id-id-a"}"#, r#"{"id":"id-a"}"#]);
        assert_eq!(chat.run().await.status(), Status::Finished);
    }
}

#[tokio::test]
async fn a_dropped_prompt_interrupts_rigs_tool() {
    for surface in SURFACES {
        let (agent, _, log) = mailer(surface, &["draft hang"]);
        let (chat, mut midway) = (Conversation::new(graph().run(), Vec::new()), String::new());
        surface.drop_in_tool(chat.prompt(&agent, "go"), &log, || midway = stored(&chat)).await;
        assert_eq!(log.all(), ["draft hangs", "dropped"]);

        for chat in [chat, reopen(&midway, graph(), (), Options::new())] {
            let (agent, model, log) = mailer(surface, &["draft hang, draft b", "say ok"]);
            surface.run(chat.retry(&agent)).await.unwrap();
            assert_eq!(log.all(), ["draft b"]);
            assert_parts(&told(&model), &["may have had its effect", "not run", "id-b"]);
        }
    }
}

#[tokio::test]
async fn a_shared_tool_server_is_guarded_too() {
    let (builder, _, log) = Surface::Awaited.script(&["archive a, draft a", "say ok"]);
    let server = ToolServer::new().dynamic_tools(TOOLS.map(|name| rig_tool(name, &log)).into());
    builder.tool_server_handle(server.run()).router(graph()).build().prompt("go").await.unwrap();
    assert_eq!(log.all(), ["draft a"]);
}

#[tokio::test]
async fn a_conversation_on_another_graph_is_stopped() {
    let (agent, ..) = mailer(Surface::Awaited, &["archive a"]);
    let lax = Graph::builder("Mail").tool_any("archive").build().unwrap();
    let chat = Conversation::new(lax.run(), Vec::new());
    assert_eq!(Surface::Awaited.stop(chat.prompt(&agent, "go")).await, Stop::Setup);
}
