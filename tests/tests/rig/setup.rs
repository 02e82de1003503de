//! An agent that is put together wrongly runs nothing.

use rig_agent::Agent;
use rig_core::tool::ToolContext;
use toolroute::rig::{Conversation, Stop, WithRouter};
use toolroute::{Options, router, tool};

use crate::support::*;

#[tool(next = [])]
fn ping(key: String) -> String {
    key
}

router! { Stateless { tools = [Ping], entry = [Ping] } }

#[tool(next = any)]
async fn ask(key: String, #[state] helper: &Agent) -> Result<String, String> {
    helper.prompt(key).await.map(|reply| reply.output()).map_err(|error| error.to_string())
}

router! { Boss { tools = [Ask], state = Agent } }

#[tokio::test]
async fn a_tool_can_prompt_another_guarded_agent() {
    for surface in SURFACES {
        let (builder, inner, _) = Surface::Awaited.script(&["ping a, ping b", "say pong"]);
        let chat = Conversation::new(Boss::run_with(builder.router(Stateless).build()), Vec::new());
        let (builder, outer, _) = surface.script(&["ask a", "say ok"]);
        surface.run(chat.prompt(&builder.router(Boss).build(), "go")).await.unwrap();
        assert_parts(&told(&inner), &["a", "!Error: `ping` was not run"]);
        assert_eq!(told(&outer), ["pong"]);
    }
}

#[tokio::test]
async fn each_prompt_gets_a_run_of_its_own() {
    for surface in SURFACES {
        let (builder, model, _) = surface.script(&["ping a", "say ok", "ping b", "say ok"]);
        let agent = builder.router(Stateless).build();
        for key in ["a", "b"] {
            surface.run(agent.prompt("go")).await.unwrap();
            assert_eq!(told(&model), [key]);
        }
    }
}

#[tokio::test]
async fn a_prompt_with_no_state_for_its_run_stops_before_the_model() {
    for surface in SURFACES {
        let (builder, model, _) = surface.script(&["search a"]);
        let error = surface.run(builder.router(Code).build().prompt("go")).await.unwrap_err();
        assert_eq!(Stop::of(&error), Some(Stop::Setup));
        assert!(error.to_string().contains("`Code` needs state"));
        assert_eq!(model.request_count(), 0);
    }
}

#[tokio::test]
async fn the_tool_server_cannot_run_a_routers_tool() {
    let (builder, _, log) = Surface::Awaited.script(&[]);
    let agent = builder.router(routing::<Code>(&log, Options::new())).build();
    let tools = agent.tool_server_handle().snapshot();
    let result = tools.execute("search", r#"{"key":"a"}"#, &mut ToolContext::new()).await;
    assert!(result.output().render().contains("only in a prompt that its router guards"));
    assert!(log.all().is_empty());
}

#[tokio::test]
async fn a_tool_outside_the_router_or_in_place_of_one_stops_the_prompt() {
    let strays = ["think", "final_results", "final_result", "final_result_1"];
    let strays = strays.map(|name| (name, "is not in the router"));
    for (name, cause) in strays.into_iter().chain([("commit", "has replaced")]) {
        let (builder, model, log) = Surface::Awaited.script(&["commit a"]);
        let builder = builder.router(routing::<Code>(&log, Options::new()));
        let error =
            builder.dynamic_tool(rig_tool(name, &log)).build().prompt("go").await.unwrap_err();
        assert_eq!(Stop::of(&error), Some(Stop::Setup));
        assert!(error.to_string().contains(&format!("`{name}` {cause}")), "{error}");
        assert_eq!(model.request_count(), 0);
    }
}

#[tokio::test]
async fn an_unguarded_tool_is_always_offered_and_keeps_its_place() {
    for surface in SURFACES {
        let (builder, model, log) =
            surface.script(&["think a, search a, think [, think b", "say ok"]);
        let routing = routing::<Code>(&log, Options::new()).unguarded("think");
        let agent = builder.dynamic_tool(rig_tool("think", &log)).router(routing).build();
        surface.run(agent.prompt("go").tool_concurrency(4)).await.unwrap();
        assert_eq!(log.all(), ["think a", "search a", "think b"]);
        assert_eq!(offers(&model), ["think search", "think review"]);
        assert!(told(&model)[2].contains("not a JSON object"));
    }
}

#[tokio::test]
async fn two_routers_or_another_routers_conversation_stop_the_prompt() {
    for surface in SURFACES {
        let builder = || surface.script(&["ping a"]).0;
        let twice = builder().router(Stateless).router(Stateless).build();
        assert_eq!(surface.stop(twice.prompt("go")).await, Stop::Setup);

        let chat = Conversation::new(Code::run_with(Log::default()), Vec::new());
        for agent in [builder().router(Stateless).build(), builder().build()] {
            assert_eq!(surface.stop(chat.prompt(&agent, "go")).await, Stop::Setup);
        }
    }
}
