//! `since`, amounts, time, memory and `else approval` under an agent.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use toolroute::rig::{Conversation, Stop, WithRouter};
use toolroute::{Graph, Options, Rule, router, tool};

use crate::support::*;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Edited(Vec<String>);

impl Edited {
    fn keep(&mut self, input: &EditInput, (): &()) {
        self.0.push(input.key.clone());
    }

    fn has_no_secret(&self, _: &PushInput) -> Result<(), &'static str> {
        if self.0.iter().any(|key| key == "env") { Err("`env` was edited") } else { Ok(()) }
    }
}

#[tool(next = any, remember = Edited::keep)]
fn edit(key: String, #[state] log: &Log) {
    log.push(format!("edit {key}"));
}

#[tool(next = any)]
fn test(key: String, #[state] log: &Log) {
    log.push(format!("test {key}"));
}

#[tool(next = any, requires = [Test since Edit], max_calls = 1 within "1h", check = [Edited::has_no_secret else approval])]
fn push(key: String, #[state] log: &Log) {
    log.push(format!("push {key}"));
}

router! { Coder { tools = [Edit, Test, Push], must_call = [Test after Edit], memory = Edited, state = Log } }

fn at(minute: u64) -> Options {
    Options::new().clock(move || SystemTime::UNIX_EPOCH + Duration::from_secs(60 * minute))
}

fn new_chat(log: &Log) -> Conversation<Coder> {
    Conversation::new(Coder::run_with(log.clone()).with_options(at(0)), Vec::new())
}

#[tokio::test]
async fn an_edit_takes_the_push_off_offer_and_is_owed_a_test() {
    for surface in SURFACES {
        let script =
            ["edit a, test a", "edit b, push a", "say done", "test b", "push b", "say done"];
        let (builder, model, log) = surface.script(&script);
        let agent = builder.router(routing::<Coder>(&log, at(0))).build();
        surface.run(agent.prompt("go").max_turns(9).tool_concurrency(4)).await.unwrap();
        assert_eq!(log.all(), ["edit a", "test a", "edit b", "test b", "push b"]);
        assert_parts(
            &told(&model),
            &["", "", "", "`edit` ran after the last `test`; call `test` again", "", ""],
        );
        let offers = offers(&model);
        assert_eq!(
            Vec::from_iter(offers.iter().map(|it| it.contains("push"))),
            [false, true, false, false, true, false]
        );
    }
}

#[tokio::test]
async fn a_window_goes_on_in_a_stored_conversation() {
    for surface in SURFACES {
        let script = ["test a, push a", "say ok", "push b", "say ok", "push c", "say ok"];
        let (builder, model, log) = surface.script(&script);
        let (agent, mut chat) = (builder.router(Coder).build(), new_chat(&log));
        for minute in [0, 45, 60] {
            chat = reopen(&stored(&chat), Coder, log.clone(), at(minute));
            surface.run(chat.prompt(&agent, "go")).await.unwrap();
        }
        assert_eq!(log.all(), ["test a", "push a", "push c"]);
        assert_parts(&told(&model), &["", "", "try this call again in 15m", ""]);
    }
}

#[tokio::test]
async fn a_pause_and_its_stop_say_which_rule_was_broken_and_why() {
    for surface in SURFACES {
        let (builder, _, log) = surface.script(&["edit env, test a, push a", "say ok"]);
        let (agent, chat) = (builder.router(Coder).build(), new_chat(&log));
        let first = surface.run(chat.prompt(&agent, "go")).await.unwrap_err();
        let chat = reopen(&stored(&chat), Coder, log.clone(), at(0));
        for error in [first, surface.run(chat.retry(&agent)).await.unwrap_err()] {
            assert_eq!(Stop::of(&error), Some(Stop::Paused));
            let says = "`push` is waiting for approval\nIt breaks its `Edited::has_no_secret` rule: `env` was edited";
            assert!(error.to_string().contains(says), "{error}");
        }
        let reasons = chat.run().await.pause().unwrap().reasons().to_vec();
        assert_eq!(
            Vec::from_iter(reasons.iter().map(|it| (it.rule(), it.reason()))),
            [(Rule::Check, "`env` was edited")]
        );
        surface.run(chat.approve(&agent, pause_id(&chat).await).unwrap()).await.unwrap();
        assert_eq!(log.all(), ["edit env", "test a", "push a"]);
    }
}

#[tokio::test]
async fn racing_calls_of_rigs_own_tools_cannot_pass_a_sum_or_a_count_of_attempts() {
    let graph = Graph::builder("Bank").tool_any("pay").tool_any("login");
    let graph = graph.max_sum("pay", "100 of n").max_attempts("login", "2").build().unwrap();
    for surface in SURFACES {
        let turn =
            r#"pay {"key":"a","n":60}, pay {"key":"b","n":60}, login fail, login fail, login c"#;
        let (builder, model, log) = surface.script(&[turn, "say ok"]);
        let tools = ["pay", "login"].map(|name| rig_tool(name, &log)).into();
        let agent = builder.dynamic_tools(tools).router(graph.clone()).build();
        surface.run(agent.prompt("go").tool_concurrency(8)).await.unwrap();
        assert_eq!(log.all(), ["pay a", "login fail", "login fail"]);
        assert_parts(
            &told(&model),
            &["id-a", "only 40 is left", "it broke", "it broke", "limit of 2 attempts"],
        );
    }
}

#[tokio::test]
async fn a_fixed_tool_list_states_the_rules() {
    let (builder, model, log) = Surface::Awaited.script(&["say ok"]);
    builder
        .router(routing::<Coder>(&log, at(0)).fixed_tool_list())
        .build()
        .prompt("go")
        .await
        .unwrap();
    let tools = model.requests().remove(0).tools;
    let owed = "After `edit`, `test` must succeed before the run ends";
    let push = "It needs an earlier success of `test` since the last `edit`. It may succeed at most once \
        within any 1h. It must pass the check `has_no_secret`; otherwise the user is asked to approve it.";
    assert_parts(&Vec::from_iter(tools.into_iter().map(|it| it.description)), &[owed, owed, push]);
}
