//! What a tool is given and may return, and the typed ways to call it.

use std::collections::BTreeMap;

use serde_json::json;
use toolroute::{
    Context, Event, Failure, Options, Rule, Start, Status, ToolSet, ToolSpec, next_tools, router,
    tool,
};

use crate::coding::*;
use crate::support::*;

struct App {
    name: String,
    log: Log,
}

impl AsRef<Log> for App {
    fn as_ref(&self) -> &Log {
        &self.log
    }
}

type Fallible = Result<u8, std::fmt::Error>;

#[tool(next = any)]
fn whole(#[state] app: &App) -> String {
    app.name.clone()
}

#[tool(next = any)]
fn report(#[context] context: Context<'_>) -> String {
    context.progress(json!({ "done": 1 }));
    context.call_id().to_owned()
}

#[tool(next = any)]
fn aliased(fail: bool) -> Fallible {
    if fail { Err(std::fmt::Error) } else { Ok(1) }
}

#[tool(next = any)]
fn echo(value: serde_json::Value) -> serde_json::Value {
    value
}

#[tool(next = any, max_calls = 1)]
fn unwritable() -> BTreeMap<(u8, u8), u8> {
    BTreeMap::from([((1, 2), 3)])
}

router! { Mixed { tools = [Whole, Report, Aliased, Echo, Unwritable, Search, Review, Commit], state = App } }

fn mixed() -> toolroute::Run<Mixed> {
    Mixed::run_with(App { name: "first".into(), log: Log::default() })
}

#[test]
fn a_tool_borrows_the_whole_state_or_a_part_of_it() {
    let mut run = mixed();
    run.state_mut().name = "second".into();
    assert_eq!(run.send("whole").content(), "second");
    run.expect(&[("search", "ok")]);
    assert_eq!(run.into_state().log.all(), ["search"]);
}

#[test]
fn the_context_gives_the_call_id_and_sends_progress() {
    let events = Log::default();
    let log = events.clone();
    let observer = Options::new().observe(move |event| {
        if let Event::Progress { id, name, data, .. } = event {
            log.push(format!("{id} {name} {data}"));
        }
    });
    for options in [Options::new(), observer] {
        let mut run = mixed().with_options(options);
        assert_eq!(now(run.dispatch(toolroute::Call::new("c7", "report", ""))).content(), "c7");
    }
    assert_eq!(events.all(), [r#"c7 report {"done":1}"#]);
    assert_eq!(report(Context::default()), "");
}

#[test]
fn an_error_behind_an_alias_is_a_failure() {
    let mut run = mixed();
    run.expect(&[(r#"aliased {"fail":true}"#, "failed")]);
    assert_eq!(run.position(), None);
    assert_eq!(run.send(r#"aliased {"fail":false}"#).content(), "1");
}

#[test]
fn a_string_result_is_sent_as_it_is_and_any_other_as_json() {
    for (value, content) in [
        (json!("a\n\"b\""), "a\n\"b\""),
        (json!("12"), "12"),
        (json!(12), "12"),
        (json!({ "a": [] }), r#"{"a":[]}"#),
    ] {
        let outcome = mixed().send(&format!("echo {}", json!({ "value": value })));
        assert_eq!((outcome.to_value(), outcome.into_content()), (value, content.to_owned()));
    }
}

#[test]
fn a_result_that_cannot_be_serialised_counts_as_an_interruption() {
    mixed().expect(&[("unwritable", "interrupted"), ("unwritable", "max_calls")]);
}

#[test]
fn a_spec_carries_the_doc_comments_and_only_the_models_parameters() {
    let spec = serde_json::to_value(ToolSpec::of::<Search>()).unwrap();
    assert_eq!((&spec["name"], &spec["description"]), (&json!("search"), &json!("Find files.")));
    let properties = spec["schema"]["properties"].as_object().unwrap();
    assert_eq!(
        (properties.len(), &properties["query"]["description"]),
        (2, &json!("Words to look for."))
    );
    assert_eq!(spec["schema"]["additionalProperties"], false);
    assert!(std::ptr::eq(Coding::specs()[0].schema(), ToolSpec::of::<Search>().schema()));
}

#[test]
fn a_set_parses_a_call_to_one_of_its_tools() {
    let next = next_tools::<Review>();
    let _: (Search, Commit, Search) = (next.search, next.commit, Coding::entry_tools().search);
    assert_eq!(size_of_val(&next), 0);
    assert!(next.specs().map(ToolSpec::name).eq(["search", "commit"]));
    match next.parse(&call(r#"commit {"act":"fail"}"#)).unwrap() {
        AfterReviewCall::Commit(input) => assert_eq!(input.act, Act::Fail),
        AfterReviewCall::Search(_) => panic!("not a search"),
    }
    for (call, rule) in [
        (call("review"), Rule::Order),
        (call("commit []"), Rule::Arguments),
        (call("commit").cut_off(), Rule::CutOff),
    ] {
        let violation = next.parse(&call).err().unwrap();
        assert_eq!((violation.rule(), violation.prev()), (rule, Some("review")));
        assert_eq!(violation.legal_next(), ["search", "commit"]);
    }
}

#[test]
fn the_default_entries_leave_out_terminal_tools() {
    let entries = Mixed::entry_tools();
    assert!(entries.names().eq(mixed().legal()));
    assert!(entries.parse(&call("review")).is_ok() && entries.parse(&call("commit")).is_err());
}

#[test]
fn a_typed_step_moves_on_success_and_comes_back_otherwise() {
    for options in both_ways() {
        let step = Coding::start_with(Log::default()).with_options(options);
        let (found, step) =
            now(step.to(Search).call(SearchInput { query: Some("a".into()), act: Act::Succeed }))
                .unwrap();
        assert_eq!(found, ["a"]);
        let failed = now(step.to(Review).call(ReviewInput { act: Act::Fail })).unwrap_err();
        assert_eq!(failed.error, Failure::Tool("review broke".to_owned()));
        let panicked =
            now(failed.step.to(Review).call(ReviewInput { act: Act::Panic })).unwrap_err();
        assert_eq!(
            (panicked.error, panicked.step.run().position()),
            (Failure::Interrupted, Some("search"))
        );
        let (_, step) =
            now(panicked.step.to(Review).call(ReviewInput { act: Act::Succeed })).unwrap();
        let (number, step) = now(step.to(Commit).call(CommitInput { act: Act::Succeed })).unwrap();
        assert_eq!((number, step.run().status()), (7, Status::Finished));
        assert_eq!(step.run().state().all(), ["search", "review", "review", "review", "commit"]);
    }
}

#[test]
fn a_run_becomes_a_step_only_at_its_own_position() {
    for mut run in runs() {
        run.send("search");
        let run = run.into_step::<Start>().unwrap_err().into_step::<Review>().unwrap_err();
        let step = run.into_step::<Search>().unwrap();
        let (_, step) = now(step.to(Review).call(ReviewInput { act: Act::Succeed })).unwrap();
        step.into_run().expect(&[("review", "order"), ("commit", "ok")]);
    }
}

#[test]
fn a_gate_stops_a_typed_step() {
    let step = Coding::start_with(Log::default())
        .with_options(Options::new().gate(|_| async { Err("no".to_owned()) }));
    let denied =
        now(step.to(Search).call(SearchInput { query: None, act: Act::Succeed })).unwrap_err();
    assert_says(&denied, &["it was denied: no"]);
    assert!(denied.step.run().state().all().is_empty());
}

#[test]
fn a_tool_with_rules_gets_its_call_id_too() {
    #[tool(next = any, max_calls = 1)]
    fn whoami(#[context] context: toolroute::Context<'_>) -> String {
        context.call_id().to_owned()
    }
    router! { Limited { tools = [Whoami] } }
    assert_eq!(Limited::run().send("whoami").content(), "whoami");
}
