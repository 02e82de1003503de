//! The guard's rules in a single prompt.

use rig_agent::AgentBuilder;
use rig_agent::agent::OutputMode;
use rig_core::message::{AssistantContent, ToolCall, ToolChoice, ToolFunction, ToolName};
use rig_core::test_utils::{MockCompletionModel, MockTurn};
use serde_json::json;
use toolroute::rig::{Stop, WithRouter};
use toolroute::{Event, Mode, Options};

use crate::support::*;

/// Runs a script on `Code`, with calls started all at once. Returns what ran and what the model was told.
async fn code(surface: Surface, options: Options, script: &[&str]) -> (Vec<String>, Vec<String>) {
    let (builder, model, log) = surface.script(script);
    let agent = builder.router(routing::<Code>(&log, options)).build();
    surface.run(agent.prompt("go").tool_concurrency(8)).await.unwrap();
    (log.all(), told(&model))
}

#[tokio::test]
async fn each_turn_offers_only_the_legal_tools() {
    for surface in SURFACES {
        let (builder, model, log) =
            surface.script(&["search a", "review a", "commit a", "say done"]);
        let agent = builder.router(routing::<Code>(&log, Options::new())).build();
        assert_eq!(surface.run(agent.prompt("go")).await.unwrap().output(), "done");
        assert_eq!(offers(&model), ["search", "review", "search commit", ""]);
        assert_eq!(told(&model), [r#"["a"]"#, "fine", "committed"]);
    }
}

#[tokio::test]
async fn a_fixed_list_never_changes_and_is_still_guarded() {
    for surface in SURFACES {
        let (builder, model, log) = surface.script(&["commit a", "search a", "say done"]);
        let agent = builder.router(routing::<Code>(&log, Options::new()).fixed_tool_list()).build();
        surface.run(agent.prompt("go")).await.unwrap();
        let requests = model.requests();
        assert!(requests.iter().all(|request| request.tools == requests[0].tools));
        assert_eq!(offers(&model)[0], "search review commit");
        assert_eq!(
            requests[0].tools[1].description,
            "Review a diff.\n\nIt may not be the first call. It may be followed by: search, commit."
        );
        assert_eq!(log.all(), ["search a"]);
    }
}

#[tokio::test]
async fn a_hidden_tool_is_refused_and_its_siblings_run() {
    for surface in SURFACES {
        let (ran, told) = code(surface, Options::new(), &["commit a, search a", "say ok"]).await;
        assert_eq!(ran, ["search a"]);
        assert_eq!(
            told[0],
            "!Error: `commit` was not run: it may not be the first call. Legal now: search."
        );
    }
}

#[tokio::test]
async fn concurrent_calls_run_in_the_models_order() {
    for surface in SURFACES {
        let script = ["search a, review a, commit a, commit b", "say ok"];
        let (ran, told) = code(surface, Options::new(), &script).await;
        assert_eq!(ran, ["search a", "review a", "commit a"]);
        assert_parts(&told, &["a", "fine", "committed", "the run ended with `commit`"]);
    }
}

#[tokio::test]
async fn a_failure_or_a_panic_unlocks_nothing() {
    for surface in SURFACES {
        let script = ["search a, review fail, commit a, review panic, commit a", "say ok"];
        let (ran, told) = code(surface, Options::new(), &script).await;
        assert_eq!(ran, ["search a", "review fail", "review panic"]);
        assert_parts(&told, &["a", "!Error: it broke", "not run", "did not finish", "not run"]);
    }
}

#[tokio::test]
async fn bad_arguments_are_refused_in_their_place() {
    for surface in SURFACES {
        let script =
            [r#"search [1], search {"key":1}, search a, review {"key":"a, review b"#, "say ok"];
        let (ran, told) = code(surface, Options::new(), &script).await;
        assert_eq!(ran, ["search a", "review b"]);
        assert_parts(&told, &["Legal now: search", "`key`", "a", "Legal now: review", "fine"]);
    }
}

#[tokio::test]
async fn an_unknown_name_gets_the_nearest_and_its_turn_runs_nothing() {
    for surface in SURFACES {
        let (ran, told) = code(surface, Options::new(), &["search a, serch b", "say ok"]).await;
        assert!(ran.is_empty());
        assert_parts(&told, &["!Tool not executed", "the nearest legal one is `search`"]);
    }
}

#[tokio::test]
async fn repeated_ids_each_get_their_own_result() {
    let call = |key: &str| {
        let function = ToolFunction::new(ToolName::new("charge").unwrap(), json!({"key": key}));
        AssistantContent::ToolCall(ToolCall::from_wire("same", function))
    };
    let turns = [MockTurn::from_contents([call("a"), call("b")]), MockTurn::text("ok")];
    let (model, log) = (MockCompletionModel::from_turns(turns), Log::default());
    let agent =
        AgentBuilder::new(model.clone()).router(routing::<Shop>(&log, Options::new())).build();
    agent.prompt("go").tool_concurrency(2).await.unwrap();
    assert_eq!(log.all(), ["charge a"]);
    assert_parts(&told(&model), &["charged", "!Error: `charge` was not run"]);
}

#[tokio::test]
async fn a_call_can_be_required_to_be_legal_when_its_turn_began() {
    for surface in SURFACES {
        let options = Options::new().legal_at_turn_start(true);
        let (ran, told) =
            code(surface, options, &["search a, review a", "review b", "say ok"]).await;
        assert_eq!(ran, ["search a", "review b"]);
        assert!(told[1].contains("not legal when this turn began"));
    }
}

#[tokio::test]
async fn warn_mode_reports_once_and_runs_the_call() {
    for surface in SURFACES {
        let warnings = Log::default();
        let sink = warnings.clone();
        let options = Options::new().mode(Mode::Warn).on_warning(move |w| sink.push(w.to_string()));
        assert_eq!(code(surface, options, &["commit a", "say ok"]).await.0, ["commit a"]);
        assert_parts(&warnings.all(), &["+rig@0.44"]);
    }
}

#[tokio::test]
async fn gates_and_observers_see_each_call_once() {
    for surface in SURFACES {
        let events = Log::default();
        let seen = events.clone();
        let options = Options::new()
            .gate(|call| {
                std::future::ready(
                    (call.name() != "review").then_some(()).ok_or("over budget".into()),
                )
            })
            .observe(move |event| match event {
                Event::Succeeded(outcome) => seen.push(format!("ok {}", outcome.id())),
                Event::Refused(outcome) => seen.push(outcome.content()),
                _ => {}
            });
        assert_eq!(code(surface, options, &["search a, review a", "say ok"]).await.0, ["search a"]);
        assert_parts(&events.all(), &["ok call_0_0", "over budget"]);
    }
}

#[tokio::test]
async fn every_kind_of_refusal_counts_towards_a_stall() {
    for surface in SURFACES {
        let (builder, model, log) =
            surface.script(&["commit a, review a", "x a, y a", "search [", "say no"]);
        let agent = builder.router(routing::<Code>(&log, Options::new().stall_after(3))).build();
        assert_eq!(surface.stop(agent.prompt("go")).await, Stop::Stalled);
        assert_eq!(model.request_count(), 3);
    }
}

#[tokio::test]
async fn the_model_may_answer_once_the_last_quota_is_spent() {
    for surface in SURFACES {
        let (builder, model, log) = surface.script(&["charge a", "say charged"]);
        let agent = builder.router(routing::<Once>(&log, Options::new())).build();
        assert_eq!(surface.run(agent.prompt("go")).await.unwrap().output(), "charged");
        assert_eq!(offers(&model), ["charge", ""]);
    }
}

#[tokio::test]
async fn a_stuck_run_ends_the_loop_if_the_model_keeps_calling() {
    for surface in SURFACES {
        let (builder, model, log) = surface.script(&["charge a", "charge b", "charge c", "say no"]);
        let agent = builder.router(routing::<Once>(&log, Options::new().stall_after(2))).build();
        assert_eq!(surface.stop(agent.prompt("go")).await, Stop::Stuck);
        assert_eq!((model.request_count(), log.all().len()), (3, 1));
    }
}

#[tokio::test]
async fn a_stuck_run_that_owes_a_call_ends_the_loop() {
    for surface in SURFACES {
        let graph = toolroute::Graph::builder("Pay").tool_any("pay").max_attempts("pay", "1");
        let graph = graph.must_call("pay").build().unwrap();
        let (builder, model, log) = surface.script(&["pay fail", "say no"]);
        let agent = builder.dynamic_tool(rig_tool("pay", &log)).router(graph).build();
        assert_eq!(surface.stop(agent.prompt("go")).await, Stop::Stuck);
        assert_eq!(model.request_count(), 1);
    }
}

#[tokio::test]
async fn an_early_answer_is_sent_back_until_must_call_is_met() {
    for surface in SURFACES {
        let (builder, model, log) = surface.script(&["say early", "read a", "say late"]);
        let agent = builder.router(routing::<MustRead>(&log, Options::new())).build();
        assert_eq!(surface.run(agent.prompt("go")).await.unwrap().output(), "late");
        assert!(
            format!("{:?}", model.requests()[1].chat_history).contains("you cannot finish yet")
        );
    }
}

#[tokio::test]
async fn structured_output_waits_for_must_call() {
    for surface in SURFACES {
        let (builder, model, log) = surface.script(&["final_result a", "read a", "final_result b"]);
        let agent = builder
            .output_schema_raw(schemars::json_schema!({"type": "object"}))
            .output_mode(OutputMode::Tool)
            .router(routing::<MustRead>(&log, Options::new()))
            .build();
        assert_eq!(surface.stop(agent.prompt("go")).await, Stop::Unfinished);
        assert_eq!(surface.run(agent.prompt("go")).await.unwrap().output(), r#"{"key":"b"}"#);
        assert_eq!(offers(&model), ["read charge", "read charge", "read charge final_result"]);
    }
}

#[tokio::test]
async fn a_required_call_is_waived_once_nothing_is_legal() {
    for surface in SURFACES {
        let (builder, model, log) = surface.script(&["search a, review a, commit a", "say ok"]);
        let builder = builder.tool_choice(ToolChoice::Required);
        let agent = builder.router(routing::<Code>(&log, Options::new())).build();
        surface.run(agent.prompt("go")).await.unwrap();
        let choices: Vec<_> =
            model.requests().into_iter().map(|request| request.tool_choice).collect();
        assert_eq!(choices, [Some(ToolChoice::Required), None]);
    }
}

#[tokio::test]
async fn the_applications_hooks_can_deny_and_rewrite_before_or_after_the_router() {
    for (surface, hook_first) in SURFACES.into_iter().flat_map(|s| [(s, true), (s, false)]) {
        let (builder, model, log) =
            surface.script(&["search deny, review a, search old", "say ok"]);
        let routing = routing::<Code>(&log, Options::new());
        let agent = match hook_first {
            true => builder.add_hook(Meddler).router(routing).build(),
            false => builder.router(routing).add_hook(Meddler).build(),
        };
        surface.run(agent.prompt("go").tool_concurrency(3)).await.unwrap();
        assert_eq!(log.all(), ["search new"]);
        assert_parts(&told(&model), &["the hook says no", "not run", "new"]);
    }
}
