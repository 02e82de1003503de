//! The rules, the approval and the tool all see the same mended call.

use rig_agent::Agent;
use rig_agent::AgentBuilder;
use rig_agent::agent::OutputMode;
use rig_core::message::{ToolChoice, ToolName};
use rig_core::tool::{DynamicTool, ToolOutput};
use serde_json::json;
use toolroute::rig::{Conversation, Stop, WithRouter};
use toolroute::{Graph, Options, Policy, Run, router, tool};

use crate::support::*;

#[tool(next = any, max_calls = 1 per seat, approval)]
fn book(#[schemars(range(max = 99))] seat: u32, #[state] log: &Log) -> &'static str {
    log.push(json!({"seat": seat}).to_string());
    "booked"
}

router! { Seats { tools = [Book], state = Log } }

const BOOKINGS: &str =
    r#"functions.book {"seat":"3"}, book {"seat":3.0}, book {"seat":"100"}, book {"seat":4.0}"#;

/// Approves each pause in a conversation that is reopened for it.
async fn approve_all<P: Policy>(
    surface: Surface,
    agent: &Agent,
    policy: P,
    state: P::State,
) -> Vec<String>
where
    P::State: Clone,
{
    let mut chat = Conversation::new(Run::new(policy.clone(), state.clone()), Vec::new());
    assert_eq!(surface.stop(chat.prompt(agent, "go")).await, Stop::Paused);
    let mut shown = Vec::new();
    while let Some(pause) = chat.pause() {
        shown.push(format!("{} {}", pause.call().name(), pause.call().arguments()));
        assert!(!stored(&chat).contains("functions"));
        chat = reopen(&stored(&chat), policy.clone(), state.clone(), Options::new());
        let reply = surface.run(chat.approve(agent, pause.id()).unwrap()).await;
        assert_eq!(reply.is_ok(), chat.pause().is_none(), "{reply:?}");
    }
    shown
}

#[tokio::test]
async fn a_routers_tool_and_a_graphs_run_the_call_that_was_judged_and_approved() {
    for (surface, is_graph) in SURFACES.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let (builder, model, log) = surface.script(&[BOOKINGS, "say ok"]);
        let shown = if is_graph {
            let schema = json!({"type": "object", "properties": {"seat": {"type": "integer", "maximum": 99}}});
            let ran = log.clone();
            let book = DynamicTool::new(ToolName::new("book").unwrap(), "", schema, move |input| {
                ran.push(input.to_string());
                Box::pin(async { Ok(ToolOutput::text("booked")) })
            });
            let graph = Graph::builder("Seats").tool_any("book").max_calls("book", "1 per seat");
            let graph = graph.approval("book").build().unwrap();
            approve_all(
                surface,
                &builder.dynamic_tool(book).router(graph.clone()).build(),
                graph,
                (),
            )
            .await
        } else {
            approve_all(surface, &builder.router(Seats).build(), Seats, log.clone()).await
        };
        assert_eq!(shown, [r#"book {"seat":3}"#, r#"book {"seat":4}"#]);
        assert_eq!(log.all(), [r#"{"seat":3}"#, r#"{"seat":4}"#]);
        assert_parts(&told(&model), &["booked", "not run", "99", "booked"]);
    }
}

#[tokio::test]
async fn wrapped_names_run_in_their_place_and_the_history_has_the_real_ones() {
    let turn = "mail a, functions.read a, mail [, mail<|channel|>commentary a, charge a, charge b";
    for (surface, concurrency) in SURFACES.into_iter().flat_map(|it| [(it, 1), (it, 8)]) {
        for turn in [turn, &turn.replace("<|channel|>commentary", "")] {
            let (builder, model, log) = surface.script(&[turn, "say ok"]);
            let agent = builder.router(routing::<Shop>(&log, Options::new())).build();
            surface.run(agent.prompt("go").tool_concurrency(concurrency)).await.unwrap();
            assert_eq!(log.all(), ["read a", "mail a", "charge a"]);
            assert_parts(&told(&model), &["!", "paid", "!", "sent", "charged", "!"]);
            let sent = format!("{:?}", model.requests()[1].chat_history);
            assert!(!sent.contains("functions.") && !sent.contains("channel"), "{sent}");
        }
    }
}

#[tokio::test]
async fn a_wrapper_gets_a_call_past_nothing() {
    for surface in SURFACES {
        let only_mail =
            ToolChoice::Specific { function_names: vec![ToolName::new("mail").unwrap()] };
        for (call, options, choice) in [
            ("crm.read a", Options::new(), ToolChoice::Auto),
            ("functions.read a", Options::new().mend(false), ToolChoice::Auto),
            ("functions.read a", Options::new(), only_mail),
            ("functions.read deny", Options::new(), ToolChoice::Auto),
            ("functions.read a, wipe a", Options::new(), ToolChoice::Auto),
        ] {
            let (builder, model, log) = surface.script(&[call, "say ok"]);
            let agent = builder.router(routing::<Shop>(&log, options)).add_hook(Meddler).build();
            surface.run(agent.prompt("go").tool_choice(choice)).await.unwrap();
            assert!(log.all().is_empty() && told(&model)[0].starts_with('!'), "{call}");
        }
    }
}

#[tokio::test]
async fn structured_output_beside_an_invalid_name_still_waits_for_must_call() {
    let turns = ["functions.charge a, final_result a", "final_result a, wipe a"];
    for (surface, turn) in SURFACES.into_iter().flat_map(|it| turns.map(|turn| (it, turn))) {
        let builder = AgentBuilder::new(surface.model(&[turn, "final_result a"]));
        let builder = builder
            .output_schema::<std::collections::BTreeMap<String, String>>()
            .output_mode(OutputMode::Tool);
        let agent = builder.router(routing::<MustRead>(&Log::default(), Options::new())).build();
        assert_eq!(surface.stop(agent.prompt("go")).await, Stop::Unfinished);
    }
}
