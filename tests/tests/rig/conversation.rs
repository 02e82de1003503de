//! A run that outlives its prompt: saving, pausing, cancelling.

use futures::StreamExt;
use rig_agent::Agent;
use rig_agent::agent::{
    AgentHook, DispatchAction, DispatchEvent, HookContext, MultiTurnStreamItem, OutcomeAction,
    OutcomeEvent,
};
use rig_core::test_utils::MockCompletionModel;
use toolroute::rig::{Conversation, Stop, WithRouter};
use toolroute::{Options, Status};

use crate::support::*;

fn shop(surface: Surface, script: &[&str]) -> (Agent, MockCompletionModel) {
    let (builder, model, _) = surface.script(script);
    (builder.router(Shop).add_hook(Meddler).build(), model)
}

fn new_chat(options: Options) -> (Conversation<Shop>, Log) {
    let log = Log::default();
    (Conversation::new(Shop::run_with(log.clone()).with_options(options), Vec::new()), log)
}

/// Pauses in `turn`, and opens the stored conversation as another process would.
async fn paused(surface: Surface, turn: &str, options: Options) -> (Conversation<Shop>, u64, Log) {
    let (chat, _) = new_chat(options.clone());
    let runner = chat.prompt(&shop(surface, &["read 0", turn]).0, "go");
    assert_eq!(surface.stop(runner.tool_concurrency(4)).await, Stop::Paused);
    let log = Log::default();
    let chat = reopen(&stored(&chat), Shop, log.clone(), options);
    let pause = pause_id(&chat).await;
    (chat, pause, log)
}

#[tokio::test]
async fn a_stored_run_goes_on_with_the_next_message() {
    for surface in SURFACES {
        let (agent, model) = shop(surface, &["read 7", "say paid", "mail 8, mail 7", "say sent"]);
        let (chat, log) = new_chat(Options::new());
        let response = surface.run(chat.prompt(&agent, "one")).await.unwrap();
        assert_eq!(chat.messages(), response.messages);
        let chat = reopen(&stored(&chat), Shop, log.clone(), Options::new());
        surface.run(chat.prompt(&agent, "two")).await.unwrap();
        assert_eq!(log.all(), ["read 7", "mail 7"]);
        assert_parts(&told(&model), &["paid", "not run", "sent"]);
    }
}

#[tokio::test]
async fn two_conversations_on_one_agent_share_nothing() {
    for surface in SURFACES {
        let (agent, _) = shop(surface, &["charge a", "charge a", "say ok", "say ok"]);
        let chats = [new_chat(Options::new()), new_chat(Options::new())];
        let prompts =
            chats.each_ref().map(|(chat, _)| tokio::spawn(surface.run(chat.prompt(&agent, "go"))));
        for (prompt, (_, log)) in prompts.into_iter().zip(&chats) {
            prompt.await.unwrap().unwrap();
            assert_eq!(log.all(), ["charge a"]);
        }
    }
}

#[tokio::test]
async fn an_approval_in_a_new_process_runs_the_call_and_those_it_held() {
    for surface in SURFACES {
        let turn = "read 7, mail [, refund 7, refund 7, read [, read deny, mail 7";
        let (chat, pause, log) = paused(surface, turn, Options::new()).await;
        let (agent, model) = shop(surface, &["say done"]);
        let runner = chat.approve(&agent, pause).unwrap().tool_concurrency(4);
        assert_eq!(surface.run(runner).await.unwrap().output(), "done");
        assert_eq!(log.all(), ["refund 7", "mail 7"]);
        let refused = "!Error: `";
        let parts = ["paid", "paid", refused, "refunded", refused, refused, "hook says no", "sent"];
        assert_parts(&told(&model), &parts);
        assert!(
            chat.approve(&agent, pause).err().unwrap().to_string().contains("answered already")
        );
    }
}

#[tokio::test]
async fn the_stream_of_an_approval_reports_each_result_and_leaves_the_run_readable() {
    let (chat, pause, _) = paused(Surface::Streamed, "read 7, refund 7", Options::new()).await;
    let (agent, _) = shop(Surface::Streamed, &["say done"]);
    let (mut stream, mut results) = (chat.approve(&agent, pause).unwrap().stream(), Vec::new());
    while let Some(item) = stream.next().await {
        let position = chat.run().await.position().unwrap().to_owned();
        if let MultiTurnStreamItem::ToolResult { tool_result } = item.unwrap() {
            results.push((text(&tool_result), tool_result.is_error, position));
        }
    }
    let expected = ["paid", "refunded"].map(|text| (text.to_owned(), false, "refund".to_owned()));
    assert_eq!(results, expected);
}

#[tokio::test]
async fn one_turn_can_pause_twice_for_a_denial_and_a_result() {
    for surface in SURFACES {
        let (chat, first, log) =
            paused(surface, "refund 0, locate me, mail 0", Options::new()).await;
        let (agent, model) = shop(surface, &["say done"]);
        assert!(chat.supply(&agent, first, Ok("forged".into())).is_err());
        assert_eq!(surface.stop(chat.deny(&agent, first, "too late").unwrap()).await, Stop::Paused);

        let chat = reopen(&stored(&chat), Shop, log.clone(), Options::new());
        let second = pause_id(&chat).await;
        assert!(chat.approve(&agent, first).is_err() && chat.approve(&agent, second).is_err());
        surface.run(chat.supply(&agent, second, Ok("Oslo".into())).unwrap()).await.unwrap();
        assert_eq!(log.all(), ["mail 0"]);
        assert_parts(&told(&model), &["paid", "denied: too late", "Oslo", "sent"]);
        assert_eq!(told(&model)[2], "Oslo");
    }
}

#[tokio::test]
async fn a_held_call_is_still_judged_by_the_start_of_its_turn() {
    for surface in SURFACES {
        let options = Options::new().legal_at_turn_start(true);
        let (chat, pause, log) = paused(surface, "read 7, refund 0, mail 7, mail 0", options).await;
        surface.run(chat.approve(&shop(surface, &["say ok"]).0, pause).unwrap()).await.unwrap();
        assert_eq!(log.all(), ["refund 0", "mail 0"]);
    }
}

#[tokio::test]
async fn an_approval_skips_neither_gates_nor_the_applications_hooks() {
    struct Closed;
    impl AgentHook for Closed {
        async fn on_dispatch(&self, _: &HookContext, event: DispatchEvent<'_>) -> DispatchAction {
            event.tool_name().map_or(DispatchAction::Proceed, |_| DispatchAction::skip("closed"))
        }
    }
    for (surface, by_gate) in SURFACES.into_iter().flat_map(|s| [(s, true), (s, false)]) {
        let (chat, pause, log) = paused(surface, "refund 0", Options::new()).await;
        let (builder, model, _) = surface.script(&["say ok"]);
        let (builder, options) = match by_gate {
            true => (builder, Options::new().gate(|_| async { Err("closed".into()) })),
            false => (builder.add_hook(Closed), Options::new()),
        };
        let chat = reopen(&stored(&chat), Shop, log.clone(), options);
        surface.run(chat.approve(&builder.router(Shop).build(), pause).unwrap()).await.unwrap();
        assert!(log.all().is_empty());
        assert_parts(&told(&model), &["paid", "closed"]);
        assert_eq!(chat.run().await.status(), Status::Ready);
    }
}

#[tokio::test]
async fn a_new_message_cancels_the_pause_but_a_retry_does_not() {
    for surface in SURFACES {
        let (chat, pause, log) = paused(surface, "refund 0, mail 0", Options::new()).await;
        let (agent, model) = shop(surface, &["say ok"]);
        assert_eq!(surface.stop(chat.retry(&agent)).await, Stop::Paused);
        let late = chat.approve(&agent, pause).unwrap();
        surface.run(chat.prompt(&agent, "never mind")).await.unwrap();
        assert_parts(&told(&model), &["paid", "`refund` was not run", "`mail` was not run"]);
        assert_eq!(surface.stop(late).await, Stop::Busy);
        assert_eq!(surface.stop(chat.retry(&agent)).await, Stop::Setup);
        assert!(log.all().is_empty());
    }
}

#[tokio::test]
async fn an_answer_needs_the_messages_of_its_turn() {
    let (chat, pause, log) = paused(Surface::Awaited, "refund 0", Options::new()).await;
    let chat = Conversation::new(Shop::resume_with(chat.snapshot(), log).unwrap(), Vec::new());
    let error = chat.approve(&shop(Surface::Awaited, &[]).0, pause).err().unwrap();
    assert!(error.to_string().contains("store them with the snapshot"));
}

#[tokio::test]
async fn dropping_a_prompt_cancels_its_tool_and_keeps_what_had_ended() {
    for surface in SURFACES {
        let (agent, _) = shop(surface, &["read 7, charge hang, mail 7"]);
        let ((chat, log), mut midway) = (new_chat(Options::new()), String::new());
        let meanwhile = || {
            midway = stored(&chat);
            let second = futures::FutureExt::now_or_never(surface.stop(chat.prompt(&agent, "too")));
            assert_eq!(second, Some(Stop::Busy));
        };
        surface.drop_in_tool(chat.prompt(&agent, "go"), &log, meanwhile).await;
        assert_eq!(log.all(), ["read 7", "charge hangs", "dropped"]);

        for chat in [chat, reopen(&midway, Shop, log.clone(), Options::new())] {
            let (agent, model) = shop(surface, &["charge b, mail 7", "say ok"]);
            surface.run(chat.prompt(&agent, "again")).await.unwrap();
            let parts =
                ["paid", "may have had its effect", "`mail` was not run", "not run", "sent"];
            assert_parts(&told(&model), &parts);
        }
    }
}

#[tokio::test]
async fn a_process_killed_after_any_save_never_refunds_twice() {
    for surface in SURFACES {
        let (agent, _) = shop(surface, &["read 7, refund 7, mail 7", "say done"]);
        let (chat, log) = new_chat(Options::new());
        let store = log.clone();
        let chat = chat.on_step(move |snapshot, messages| {
            store.push(serde_json::to_string(&(snapshot, messages)).unwrap());
            async { Ok(()) }
        });
        assert_eq!(surface.stop(chat.prompt(&agent, "go")).await, Stop::Paused);
        assert_eq!(log.all().last(), Some(&stored(&chat)));
        surface.run(chat.approve(&agent, pause_id(&chat).await).unwrap()).await.unwrap();
        assert_eq!(log.all().last(), Some(&stored(&chat)));

        let entries = log.all();
        let refunded_at = entries.iter().position(|entry| entry == "refund 7").unwrap();
        for (at, saved) in entries.iter().enumerate().filter(|(_, entry)| entry.starts_with('[')) {
            let log = Log::default();
            let chat = reopen(saved, Shop, log.clone(), Options::new());
            let model = surface.model(&["read 7, refund 7", "say ok"]);
            let agent = rig_agent::AgentBuilder::new(model.clone()).router(Shop).build();
            if surface.run(chat.prompt(&agent, "again")).await.is_err() {
                surface.run(chat.approve(&agent, pause_id(&chat).await).unwrap()).await.unwrap();
            }
            // The save just before the refund is the latest one all the while that it runs.
            assert_eq!(log.all().contains(&"refund 7".to_owned()), at + 1 < refunded_at, "{saved}");
        }
    }
}

/// Opens the save from just before an `external` call, as another process would.
async fn killed_before_external(
    surface: Surface,
    turn: &str,
    options: Options,
) -> (Conversation<Shop>, Log) {
    let ((chat, _), saves) = (new_chat(options.clone()), Log::default());
    let store = saves.clone();
    let chat = chat.on_step(move |snapshot, messages| {
        store.push(serde_json::to_string(&(snapshot, messages)).unwrap());
        async { Ok(()) }
    });
    assert_eq!(surface.stop(chat.prompt(&shop(surface, &[turn]).0, "go")).await, Stop::Paused);
    // The last save is the one at the pause.
    let (saves, log) = (saves.all(), Log::default());
    (reopen(&saves[saves.len() - 2], Shop, log.clone(), options), log)
}

#[tokio::test]
async fn the_save_before_an_external_call_can_be_supplied_its_result() {
    for surface in SURFACES {
        let turn = "read 7, locate me, mail 7";
        let (chat, log) = killed_before_external(surface, turn, Options::new()).await;
        let (agent, model) = shop(surface, &["say done"]);
        let runner = chat.supply(&agent, pause_id(&chat).await, Ok("Oslo".into())).unwrap();
        assert_eq!(surface.run(runner).await.unwrap().output(), "done");
        assert_eq!(log.all(), ["mail 7"]);
        assert_eq!(told(&model), ["paid", "Oslo", "sent"]);
    }
}

#[tokio::test]
async fn the_save_before_an_external_call_lets_no_premature_call_through() {
    for surface in SURFACES {
        let options = Options::new().legal_at_turn_start(true);
        let (chat, log) =
            killed_before_external(surface, "read 7, locate me, mail 7", options).await;
        let (agent, model) = shop(surface, &["say done"]);
        let runner = chat.supply(&agent, pause_id(&chat).await, Ok("Oslo".into())).unwrap();
        surface.run(runner).await.unwrap();
        assert!(log.all().is_empty());
        assert_parts(&told(&model), &["paid", "Oslo", "not legal when this turn began"]);
    }
}

#[tokio::test]
async fn nothing_runs_past_a_save_that_fails() {
    for surface in SURFACES {
        let (agent, _) = shop(surface, &["read 7, mail 7", "say ok"]);
        let (chat, log) = new_chat(Options::new());
        let ran = log.clone();
        let chat = chat.on_step(move |_, _| {
            std::future::ready(ran.all().is_empty().then_some(()).ok_or("disk full".into()))
        });
        assert_eq!(
            surface.stop(chat.prompt(&agent, "go").tool_concurrency(2)).await,
            Stop::Unsaved
        );
        assert_eq!(log.all(), ["read 7"]);
    }
}

#[tokio::test]
async fn a_stalled_conversation_gets_another_try() {
    for surface in SURFACES {
        let (agent, _) = shop(surface, &["mail 7", "read 7", "say ok"]);
        let (chat, _) = new_chat(Options::new().stall_after(1));
        assert_eq!(surface.stop(chat.prompt(&agent, "go")).await, Stop::Stalled);
        assert_eq!(surface.run(chat.prompt(&agent, "read it")).await.unwrap().output(), "ok");
    }
}

#[tokio::test]
async fn a_result_is_stored_as_the_agents_hooks_rewrote_it() {
    struct Redact;
    impl AgentHook for Redact {
        async fn on_outcome(&self, _: &HookContext, event: OutcomeEvent<'_>) -> OutcomeAction {
            let text = event.tool_result().map(|result| result.output().render());
            OutcomeAction::rewrite_tool_result(&event, format!("<{}>", text.unwrap_or_default()))
        }
    }
    for surface in SURFACES {
        let (builder, model, _) = surface.script(&["read 7, refund 7", "say ok"]);
        let (agent, (chat, _)) =
            (builder.router(Shop).add_hook(Redact).build(), new_chat(Options::new()));
        assert_eq!(surface.stop(chat.prompt(&agent, "go")).await, Stop::Paused);
        surface.run(chat.approve(&agent, pause_id(&chat).await).unwrap()).await.unwrap();
        assert_eq!(told(&model), ["<paid>", "<refunded>"]);
    }
}
