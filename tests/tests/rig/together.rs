//! `read_only` calls that run at the same time.
//!
//! The clock is paused, so a timeout or a sleep ends only once nothing else can move.

use std::sync::Arc;
use std::time::Duration;

use rig_agent::agent::{
    AgentHook, DispatchAction, DispatchEvent, HookContext, OutcomeAction, OutcomeEvent,
};
use rig_agent::{Agent, AgentBuilder, AgentRunner};
use rig_core::test_utils::MockCompletionModel;
use tokio::sync::Barrier;
use tokio::time::{sleep, timeout};
use toolroute::rig::{Conversation, Routing, Stop, WithRouter};
use toolroute::{Options, router, tool};

use crate::support::{
    Log, Meddler, SURFACES, Surface, assert_parts, pause_id, reopen, stored, told,
};

const IDLE: Duration = Duration::from_secs(3600);

#[derive(Clone)]
struct Desk {
    log: Log,
    meeting: Arc<Barrier>,
}

impl Desk {
    /// Calls end only in parties of this size, apart from those with the key `alone` or `hang`.
    fn for_parties_of(size: usize) -> Self {
        Self { log: Log::default(), meeting: Arc::new(Barrier::new(size)) }
    }

    async fn visit(&self, key: String) -> String {
        self.log.push(&key);
        match &*key {
            "alone" => {}
            "hang" => std::future::pending().await,
            _ => _ = self.meeting.wait().await,
        }
        format!("saw {key}")
    }
}

#[tool(next = any, read_only)]
async fn look(key: String, #[state] desk: &Desk) -> String {
    desk.visit(key).await
}

#[tool(next = any, read_only, requires = [Look(key)])]
async fn study(key: String, #[state] desk: &Desk) -> String {
    desk.visit(key).await
}

#[tool(next = any)]
async fn write(key: String, #[state] desk: &Desk) -> &'static str {
    desk.log.push(format!("writing {key}"));
    sleep(IDLE / 100).await;
    desk.log.push(format!("wrote {key}"));
    "written"
}

#[tool(next = any, approval)]
fn sign(key: String) -> String {
    format!("signed {key}")
}

router! { Office { tools = [Look, Study, Write, Sign], state = Desk } }

struct Case {
    surface: Surface,
    agent: Agent,
    model: MockCompletionModel,
    desk: Desk,
    chat: Option<Conversation<Office>>,
}

/// One turn, awaited and streamed, as a plain prompt and in a conversation.
fn cases(
    turn: &str,
    party: usize,
    options: &Options,
    build: impl Fn(AgentBuilder, Routing<Office>) -> Agent,
) -> Vec<Case> {
    let case = |surface: Surface, in_conversation: bool| {
        let ((builder, model, _), desk) =
            (surface.script(&[turn, "say ok"]), Desk::for_parties_of(party));
        let (state, options) = (desk.clone(), options.clone());
        let new_run = move || Office::run_with(state.clone()).with_options(options.clone());
        let chat = in_conversation.then(|| Conversation::new(new_run(), Vec::new()));
        let agent = build(builder, Routing::new(Office).new_run(new_run));
        Case { surface, agent, model, desk, chat }
    };
    SURFACES.into_iter().flat_map(|surface| [case(surface, false), case(surface, true)]).collect()
}

fn no_hooks(builder: AgentBuilder, routing: Routing<Office>) -> Agent {
    builder.router(routing).build()
}

impl Case {
    fn prompt(&self) -> AgentRunner {
        match &self.chat {
            Some(chat) => chat.prompt(&self.agent, "go"),
            None => self.agent.prompt("go"),
        }
    }

    /// What the model was told.
    async fn finish(&self, concurrency: usize) -> Vec<String> {
        let prompt = self.surface.run(self.prompt().tool_concurrency(concurrency));
        let response = timeout(IDLE, prompt).await.expect("the prompt hangs").unwrap();
        if let Some(chat) = &self.chat {
            assert_eq!(chat.messages(), response.messages);
        }
        told(&self.model)
    }
}

fn saving(desk: &Desk) -> (Conversation<Office>, Log) {
    let saves = Log::default();
    let store = saves.clone();
    let chat = Conversation::new(Office::run_with(desk.clone()), Vec::new());
    let chat = chat.on_step(move |snapshot, messages| {
        store.push(serde_json::to_string(&(snapshot, messages)).unwrap());
        async { Ok(()) }
    });
    (chat, saves)
}

fn resumed(saved: &str) -> Conversation<Office> {
    reopen(saved, Office, Desk::for_parties_of(1), Options::new())
}

/// What the model is told in the conversation's next prompt, which begins with `turns`.
async fn go_on(surface: Surface, chat: &Conversation<Office>, turns: &[&str]) -> Vec<String> {
    let (builder, model, _) = surface.script(&[turns, &["say ok"]].concat());
    surface.run(chat.prompt(&builder.router(Office).build(), "again")).await.unwrap();
    told(&model)
}

#[tokio::test(start_paused = true)]
async fn reads_run_together_and_any_other_call_alone() {
    let turn = "look a, look b, look c, write x, look d, look e, look f";
    for case in cases(turn, 3, &Options::new(), no_hooks) {
        let told = case.finish(8).await;
        assert_eq!(told, ["saw a", "saw b", "saw c", "written", "saw d", "saw e", "saw f"]);
        assert_eq!(case.desk.log.all(), ["a", "b", "c", "writing x", "wrote x", "d", "e", "f"]);
    }
}

#[tokio::test(start_paused = true)]
async fn the_lower_of_rigs_limit_and_the_runs_bounds_a_group() {
    let turn = (0..40).map(|key| format!("look {key}")).collect::<Vec<_>>().join(", ");
    let results: Vec<_> = (0..40).map(|key| format!("saw {key}")).collect();
    for (rigs, runs) in [(1, 16), (8, 1), (2, 16), (8, 4), (40, 40)] {
        let (options, size) = (Options::new().max_concurrency(runs), rigs.min(runs));
        for case in cases(&turn, size, &options, no_hooks) {
            assert_eq!(case.finish(rigs).await, results);
        }
        for case in cases(&turn, size + 1, &options, no_hooks) {
            let prompt = case.surface.run(case.prompt().tool_concurrency(rigs));
            assert!(timeout(IDLE, prompt).await.is_err());
            assert_eq!(case.desk.log.all().len(), size);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_read_that_depends_on_another_or_is_refused_keeps_its_place() {
    let turn = "study a, look a, look b, study a, study b, look [, look c, look d, look [";
    for case in cases(turn, 2, &Options::new(), no_hooks) {
        let (study, look) = ("!Error: `study` was not run", "!Error: `look` was not run");
        let parts = [study, "saw a", "saw b", "saw a", "saw b", look, "saw c", "saw d", look];
        assert_parts(&case.finish(16).await, &parts);
    }
}

#[tokio::test(start_paused = true)]
async fn a_gate_is_asked_once_for_each_call_and_in_order() {
    let asked = Log::default();
    let seen = asked.clone();
    let options = Options::new().gate(move |call| {
        seen.push(call.id());
        std::future::ready((call.id() != "call_0_2").then_some(()).ok_or("closed".into()))
    });
    let cases = cases("look a, look b, look no, look alone", 2, &options, no_hooks);
    for case in &cases {
        assert_parts(&case.finish(8).await, &["saw a", "saw b", "closed", "saw alone"]);
    }
    assert_eq!(asked.all(), ["call_0_0", "call_0_1", "call_0_2", "call_0_3"].repeat(cases.len()));
}

#[tokio::test(start_paused = true)]
async fn hooks_deny_and_rewrite_before_a_body_starts_wherever_they_stand() {
    for position in ["before", "after", "runner"] {
        let build = |builder: AgentBuilder, routing| match position {
            "before" => builder.add_hook(Meddler).router(routing).build(),
            "after" => builder.router(routing).add_hook(Meddler).build(),
            _ => no_hooks(builder, routing),
        };
        for case in cases("look a, look old, look deny, look b, look c", 2, &Options::new(), build)
        {
            let runner = case.prompt().tool_concurrency(8);
            let runner = if position == "runner" { runner.add_hook(Meddler) } else { runner };
            timeout(IDLE, case.surface.run(runner)).await.unwrap().unwrap();
            assert_eq!(case.desk.log.all(), ["a", "new", "b", "c"]);
            assert_parts(&told(&case.model), &["saw a", "saw new", "says no", "saw b", "saw c"]);
        }
    }
}

/// Thinks until all else is idle, and then denies the key `deny` or stops at the key `stop`.
struct Ponderer;

impl AgentHook for Ponderer {
    async fn on_dispatch(&self, _: &HookContext, event: DispatchEvent<'_>) -> DispatchAction {
        let action = match event.tool_args() {
            Some(r#"{"key":"deny"}"#) => DispatchAction::skip("the hook says no"),
            Some(r#"{"key":"stop"}"#) => DispatchAction::stop("the hook stops it"),
            _ => return DispatchAction::Proceed,
        };
        sleep(IDLE / 100).await;
        action
    }
}

#[tokio::test(start_paused = true)]
async fn a_slow_hook_is_obeyed_and_not_overtaken() {
    let build = |builder: AgentBuilder, routing| builder.router(routing).add_hook(Ponderer).build();
    for case in cases("look alone, look deny, look a, look b", 2, &Options::new(), build) {
        assert_parts(&case.finish(8).await, &["saw alone", "says no", "saw a", "saw b"]);
        assert_eq!(case.desk.log.all(), ["alone", "a", "b"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_group_does_not_wait_for_a_call_that_a_hook_has_stopped() {
    for case in cases("look a, look b, look stop", 2, &Options::new(), no_hooks) {
        let runner = case.prompt().add_hook(Ponderer).tool_concurrency(8);
        let error = timeout(IDLE, case.surface.run(runner)).await.unwrap().unwrap_err();
        assert!(error.to_string().contains("the hook stops it"), "{error}");
        assert_eq!(case.desk.log.all(), ["a", "b"]);
    }
}

#[tokio::test(start_paused = true)]
async fn by_default_a_stop_ends_the_prompt_and_starts_nothing_behind_it() {
    for case in cases("look a, look stop, look b, write x", 1, &Options::new(), no_hooks) {
        let runner = case.prompt().add_hook(Ponderer);
        let error = timeout(IDLE, case.surface.run(runner)).await.unwrap().unwrap_err();
        assert!(error.to_string().contains("the hook stops it"), "{error}");
        assert_eq!(case.desk.log.all(), ["a"]);
    }
}

#[tokio::test(start_paused = true)]
async fn reads_run_together_on_both_sides_of_a_pause() {
    for surface in SURFACES {
        let turn = "look a, look b, sign x, look c, look d";
        let ((builder, model, _), desk) =
            (surface.script(&[turn, "say ok"]), Desk::for_parties_of(2));
        let (agent, (chat, _)) = (builder.router(Office).build(), saving(&desk));
        let stop = surface.stop(chat.prompt(&agent, "go").tool_concurrency(8));
        assert_eq!(timeout(IDLE, stop).await, Ok(Stop::Paused));
        assert_eq!(desk.log.all(), ["a", "b"]);

        let chat = reopen(&stored(&chat), Office, desk, Options::new());
        let runner = chat.approve(&agent, pause_id(&chat).await).unwrap().tool_concurrency(8);
        timeout(IDLE, surface.run(runner)).await.unwrap().unwrap();
        assert_eq!(told(&model), ["saw a", "saw b", "signed x", "saw c", "saw d"]);
    }
}

#[tokio::test(start_paused = true)]
async fn every_save_resumes_with_its_calls_in_flight_interrupted() {
    for surface in SURFACES {
        let (builder, ..) = surface.script(&["look a, look b, look c, write x", "say ok"]);
        let (chat, saves) = saving(&Desk::for_parties_of(3));
        let runner = chat.prompt(&builder.router(Office).build(), "go").tool_concurrency(8);
        timeout(IDLE, surface.run(runner)).await.unwrap().unwrap();

        let mut states = Vec::new();
        for saved in saves.all() {
            let mut told = go_on(surface, &resumed(&saved), &["study c"]).await;
            let studied = told.pop().unwrap() == "saw c";
            assert_eq!(studied, told.contains(&"saw c".to_owned()), "{saved}");
            let mark = |text: &String| match text.starts_with('!') {
                true if text.contains("may have had its effect") => '?',
                true => '-',
                false => '+',
            };
            states.push(told.iter().map(mark).collect::<String>());
        }
        states.dedup();
        assert_eq!(states, ["", "?---", "??--", "???-", "+++?", "++++"]);
    }
}

#[tokio::test(start_paused = true)]
async fn dropping_a_prompt_keeps_the_reads_that_had_ended() {
    for surface in SURFACES {
        let (builder, ..) = surface.script(&["look hang, look a, look hang, write x"]);
        let (chat, _) = saving(&Desk::for_parties_of(1));
        let runner = chat.prompt(&builder.router(Office).build(), "go").tool_concurrency(8);
        let mut prompt = Box::pin(surface.run(runner));
        assert!(timeout(IDLE, &mut prompt).await.is_err());
        let midway = stored(&chat);
        drop(prompt);

        let (lost, unrun) = ("may have had its effect", "was not run");
        for chat in [resumed(&stored(&chat)), chat] {
            let told = go_on(surface, &chat, &["study a"]).await;
            assert_parts(&told, &[lost, "saw a", lost, unrun, "saw a"]);
        }
        let told = go_on(surface, &resumed(&midway), &["study a"]).await;
        assert_parts(&told, &[lost, lost, lost, unrun, unrun]);
    }
}

#[tokio::test(start_paused = true)]
async fn hooks_rewrite_a_groups_results_in_order_and_before_they_are_saved() {
    struct Redact(Log);
    impl AgentHook for Redact {
        async fn on_outcome(&self, _: &HookContext, event: OutcomeEvent<'_>) -> OutcomeAction {
            let Some(result) = event.tool_result() else { return OutcomeAction::Proceed };
            self.0.push(result.output().render());
            OutcomeAction::rewrite_tool_result(&event, "hidden")
        }
    }
    for surface in SURFACES {
        let (builder, model, seen) = surface.script(&["look a, look b, look c, write x", "say ok"]);
        let agent = builder.router(Office).add_hook(Redact(seen.clone())).build();
        let (chat, saves) = saving(&Desk::for_parties_of(3));
        let runner = chat.prompt(&agent, "go").tool_concurrency(8);
        timeout(IDLE, surface.run(runner)).await.unwrap().unwrap();
        assert_eq!(seen.all(), ["saw a", "saw b", "saw c", "written"]);
        assert_eq!(told(&model), ["hidden"; 4]);
        assert_eq!(saves.all().iter().find(|saved| saved.contains("saw ")), None);
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_runs_past_a_group_that_could_not_be_saved() {
    for surface in SURFACES {
        let (builder, ..) = surface.script(&["look a, look b, write x", "say ok"]);
        let desk = Desk::for_parties_of(2);
        let ran = desk.log.clone();
        let chat = Conversation::new(Office::run_with(desk.clone()), Vec::new());
        let chat = chat.on_step(move |_, _| {
            std::future::ready(ran.all().is_empty().then_some(()).ok_or("disk full".into()))
        });
        let runner = chat.prompt(&builder.router(Office).build(), "go").tool_concurrency(8);
        assert_eq!(timeout(IDLE, surface.stop(runner)).await, Ok(Stop::Unsaved));
        assert_eq!(desk.log.all(), ["a", "b"]);
    }
}
