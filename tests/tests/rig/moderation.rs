//! What a hook has stopped is neither stored nor sent again.

use rig_agent::agent::{
    AgentHook, CompletionCallAction, CompletionCallEvent, HookContext, ModelTurnAction,
    ModelTurnFinished, OutcomeAction, OutcomeEvent,
};
use toolroute::rig::{Conversation, Stop, WithRouter};

use crate::support::*;

/// Stops the prompt at `rude` from the user or the model, and at the result `charged`.
struct Moderator;

fn is_rude(said: impl std::fmt::Debug) -> bool {
    format!("{said:?}").contains("rude")
}

impl AgentHook for Moderator {
    async fn on_completion_call(
        &self,
        _: &HookContext,
        event: CompletionCallEvent<'_>,
    ) -> CompletionCallAction {
        match is_rude(event.prompt) {
            true => CompletionCallAction::stop("blocked"),
            false => CompletionCallAction::Continue,
        }
    }

    async fn on_model_turn_finished(
        &self,
        _: &HookContext,
        event: ModelTurnFinished<'_>,
    ) -> ModelTurnAction {
        if is_rude(event.content) {
            ModelTurnAction::stop("blocked")
        } else {
            ModelTurnAction::Continue
        }
    }

    async fn on_outcome(&self, _: &HookContext, event: OutcomeEvent<'_>) -> OutcomeAction {
        match event.tool_result().is_some_and(|it| it.output().render() == "charged") {
            true => OutcomeAction::stop("blocked"),
            false => OutcomeAction::Proceed,
        }
    }
}

fn saving(log: &Log) -> (Conversation<Shop>, Log) {
    let saves = Log::default();
    let store = saves.clone();
    let chat = Conversation::new(Shop::run_with(log.clone()), Vec::new());
    let chat = chat.on_step(move |snapshot, messages| {
        store.push(serde_json::to_string(&(snapshot, messages)).unwrap());
        async { Ok(()) }
    });
    (chat, saves)
}

#[tokio::test]
async fn a_stopped_message_or_turn_is_in_no_save_and_no_request() {
    let cases: [(&str, &[&str]); 4] = [
        ("rude", &["say fine"]),
        ("go", &["say rude", "say fine"]),
        ("go", &["read a, read rude", "say fine"]),
        ("go", &["read a", "say rude", "say fine"]),
    ];
    for (surface, on_agent) in SURFACES.into_iter().flat_map(|it| [(it, true), (it, false)]) {
        for (message, script) in cases {
            let (builder, model, log) = surface.script(script);
            let builder = builder.router(Shop);
            let agent = if on_agent { builder.add_hook(Moderator) } else { builder }.build();
            let (chat, saves) = saving(&log);
            let runner = chat.prompt(&agent, message);
            let runner = if on_agent { runner } else { runner.add_hook(Moderator) };
            assert!(surface.run(runner).await.unwrap_err().to_string().contains("blocked"));
            surface.run(chat.prompt(&agent, "again")).await.unwrap();

            assert!(!is_rude((saves.all(), model.requests())), "{script:?}");
            assert_eq!(told(&model).len(), log.all().len());
            assert!(saves.all().pop().unwrap().contains("fine"));
        }
    }
}

#[tokio::test]
async fn a_stopped_result_is_withheld_and_its_call_still_counts() {
    for surface in SURFACES {
        let (builder, model, log) =
            surface.script(&["read a, charge a, read b", "charge b", "say ok"]);
        let agent = builder.router(Shop).add_hook(Moderator).build();
        let (chat, saves) = saving(&log);
        surface.run(chat.prompt(&agent, "go")).await.unwrap_err();
        assert_eq!(saves.all().pop(), Some(stored(&chat)));
        surface.run(chat.retry(&agent)).await.unwrap();
        assert_parts(
            &told(&model),
            &["paid", "succeeded. Its result was withheld", "!Error", "not run"],
        );
        assert!(!saves.all().concat().contains("charged"));
    }
}

#[tokio::test]
async fn a_store_that_fails_while_the_model_answers_stops_the_prompt() {
    for surface in SURFACES {
        let (builder, model, log) = surface.script(&["say ok"]);
        let chat = Conversation::new(Shop::run_with(log), Vec::new()).on_step(move |_, _| {
            std::future::ready((model.request_count() == 0).then_some(()).ok_or("disk full".into()))
        });
        let runner = chat.prompt(&builder.router(Shop).build(), "go");
        assert_eq!(surface.stop(runner).await, Stop::Unsaved);
    }
}
