//! `memory`, `remember` and `check`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize, Serializer};
use toolroute::audit::{Record, audit};
use toolroute::{Failure, Options, Rule, Run, router, tool};

use crate::support::*;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Seen {
    status: BTreeMap<u32, String>,
    #[serde(serialize_with = "unless_empty")]
    said: Option<String>,
}

fn unless_empty<S: Serializer>(said: &Option<String>, to: S) -> Result<S::Ok, S::Error> {
    match said.as_deref() {
        Some("") => Err(serde::ser::Error::custom("nothing was said")),
        _ => said.serialize(to),
    }
}

#[derive(Clone, Deserialize, schemars::JsonSchema)]
struct Order {
    id: u32,
    #[serde(default)]
    status: String,
    #[serde(default)]
    act: Act,
}

impl Seen {
    fn keep(&mut self, order: &Order, status: &str) {
        self.status.insert(order.id, status.to_owned());
        if status == "cursed" {
            quiet_panic();
        }
    }

    fn is_pending(&self, order: &Order) -> Result<(), String> {
        match self.status.get(&order.id) {
            Some(status) if status == "pending" => Ok(()),
            _ => Err("only a pending order can be cancelled".into()),
        }
    }

    fn has_a_yes(&self, _: &CloseInput) -> Result<(), &'static str> {
        self.said.as_ref().filter(|said| *said == "yes").map(drop).ok_or("ask the user first")
    }

    fn keep_count(&mut self, _: &CountInput, count: &Unreadable) {
        self.said = Some(count.0.to_string());
    }
}

fn is_real(order: &Order) -> Result<(), String> {
    match order.id {
        13 => quiet_panic(),
        0 => Err(format!("there is\nno order 0{}", "!".repeat(100_000))),
        _ => Ok(()),
    }
}

#[derive(Debug, Serialize, Deserialize)]
struct Unreadable(#[serde(serialize_with = "as_text")] u32);

fn as_text<S: Serializer>(number: &u32, to: S) -> Result<S::Ok, S::Error> {
    to.collect_str(number)
}

#[tool(anytime, read_only, remember = Seen::keep)]
async fn get(#[state] log: &Log, #[input] order: Order) -> Result<String, String> {
    log.body("get", order.act).await.map(|()| order.status)
}

#[tool(anytime, remember = Seen::keep)]
async fn set(#[state] log: &Log, #[input] order: Order) -> Result<String, String> {
    log.body("set", order.act).await.map(|()| order.status)
}

#[tool(anytime, check = [is_real, Seen::is_pending], max_calls = 2 per id)]
async fn cancel(#[state] log: &Log, #[input] order: Order) -> Result<(), String> {
    log.body("cancel", order.act).await
}

#[tool(anytime, check = [is_real])]
fn track(#[input] _order: Order) {}

#[tool(anytime, check = [Seen::has_a_yes])]
fn close() {}

#[tool(anytime, remember = Seen::keep_count)]
fn count() -> Unreadable {
    Unreadable(1)
}

router! { Shop { tools = [Get, Set, Cancel, Track, Close, Count], memory = Seen, state = Log } }

const PENDING: &str = r#"get {"id":1,"status":"pending"}"#;
const CANCEL: &str = r#"cancel {"id":1}"#;

fn with_a_pending_order() -> Run<Shop> {
    let mut run = Shop::run_with(Log::default());
    run.expect(&[(PENDING, "ok")]);
    run
}

#[track_caller]
fn assert_in_doubt(run: &mut Run<Shop>) {
    assert_eq!(run.legal(), ["get", "set", "track", "count"]);
    assert_refused(&run.send(CANCEL), Rule::Check, &["the effect of one of them is not known"]);
    run.expect(&[(r#"track {"id":1}"#, "ok")]);
}

#[test]
fn the_model_reads_the_error_and_the_violation_names_the_check() {
    let mut run = with_a_pending_order();
    run.expect(&[(CANCEL, "ok"), (r#"set {"id":1,"status":"sent"}"#, "ok")]);
    let outcome = run.send(CANCEL);
    assert_refused(
        &outcome,
        Rule::Check,
        &["`cancel` was not run: only a pending order can be cancelled."],
    );
    assert_eq!(outcome.violation().unwrap().check(), Some("Seen::is_pending"));
    assert_eq!(run.send("bogus").violation().unwrap().check(), None);

    let said = reason(&mut run, r#"cancel {"id":0}"#);
    assert!(said.starts_with("there is") && said.len() < 5000 && !said.contains('\n'), "{said}");
}

#[test]
fn checks_run_after_the_other_rules_and_before_gates() {
    let mut run = with_a_pending_order();
    run.expect(&[(CANCEL, "ok"), (CANCEL, "ok"), (r#"set {"id":1}"#, "ok"), (CANCEL, "max_calls")]);
    let mut run = run.with_options(Options::new().gate(|_| async { Err("closed".to_owned()) }));
    run.expect(&[(r#"track {"id":0}"#, "check"), (r#"track {"id":1}"#, "gate")]);
}

#[test]
fn a_check_that_panics_has_refused_and_leaves_no_doubt() {
    let mut run = with_a_pending_order();
    assert_refused(
        &run.send(r#"cancel {"id":13}"#),
        Rule::Check,
        &["its check `is_real` panicked"],
    );
    run.expect(&[(CANCEL, "ok")]);
    assert_eq!(run.state().all(), ["get", "cancel"]);
}

#[test]
fn a_string_is_remembered_as_it_was_returned_even_if_it_looks_like_json() {
    let mut run = Shop::run_with(Log::default());
    run.expect(&[
        (r#"get {"id":1,"status":"\"17\""}"#, "ok"),
        (r#"get {"id":2,"status":"17"}"#, "ok"),
    ]);
    assert_eq!(settle(&mut run, r#"get {"id":3}"#, "plain text"), "ok");
    assert_eq!(Vec::from_iter(run.memory().status.values()), [r#""17""#, "17", "plain text"]);
}

#[test]
fn the_application_adds_what_no_tool_returns_and_a_tool_with_no_fields_is_offered_once_it_would_pass()
 {
    let mut run = with_a_pending_order();
    assert!(!run.legal().contains(&"close"));
    assert_refused(&run.send("close"), Rule::Check, &["ask the user first"]);
    let before = run.snapshot();
    run.memory_mut().said = Some("yes".into());
    assert!(run.legal().contains(&"close"));
    assert_eq!(moved_to(Shop, &run).memory(), run.memory());
    moved_to(Shop, &run).expect(&[("close", "ok")]);
    Shop::resume_with(before, Log::default()).unwrap().expect(&[("close", "check")]);
    run.reset();
    assert_eq!(run.memory(), &Seen::default());
}

#[test]
fn an_interrupted_write_or_a_panic_in_remember_puts_the_memory_in_doubt_until_that_is_ended() {
    for (text, verdict) in [
        (r#"set {"id":2,"act":"panic"}"#, "interrupted"),
        (r#"set {"id":2,"status":"cursed"}"#, "ok"),
        (r#"get {"id":2,"status":"cursed"}"#, "ok"),
    ] {
        for trusts in [false, true] {
            let mut run = with_a_pending_order();
            run.expect(&[(text, verdict), (PENDING, "ok")]);
            assert_in_doubt(&mut run);
            let mut run = moved_to(Shop, &run);
            assert_in_doubt(&mut run);
            match trusts {
                true => run.trust_memory(),
                false => assert!(run.clear_interrupted(&call(text))),
            }
            moved_to(Shop, &run).expect(&[(CANCEL, "ok")]);
        }
    }
}

#[test]
fn a_failure_or_an_interrupted_read_leaves_no_doubt() {
    with_a_pending_order().expect(&[
        (r#"set {"id":1,"act":"fail"}"#, "failed"),
        (r#"get {"id":1,"act":"panic"}"#, "interrupted"),
        (CANCEL, "ok"),
    ]);
}

#[test]
fn a_result_that_cannot_be_read_back_counts_as_interrupted() {
    let mut run = with_a_pending_order();
    run.expect(&[("count", "interrupted")]);
    assert_in_doubt(&mut run);

    let mut run = with_a_pending_order();
    assert_eq!(
        [settle(&mut run, "count", "7"), settle(&mut run, "count", "{")],
        ["ok", "interrupted"]
    );
    assert_eq!(run.memory().said.as_deref(), Some("7"));
    assert_in_doubt(&mut run);

    let stepped = now(Shop::start_with(Log::default()).to(Count).call(CountInput {}));
    assert!(matches!(stepped.unwrap_err().error, Failure::Interrupted));

    let records = [(PENDING, "pending"), (CANCEL, ""), ("count", "{"), (CANCEL, "")];
    let found = audit(&Shop, records.map(|(text, result)| Record::succeeded(call(text), result)));
    assert_eq!(Vec::from_iter(found.iter().map(|it| it.call())), [3]);
}

#[test]
fn a_result_that_comes_after_a_resume_is_remembered() {
    let mut run = Shop::run_with(Log::default());
    let _permit = now(run.admit(call(r#"set {"id":1}"#))).unwrap();
    let mut run = moved_to(Shop, &run);
    let permit = run.permit().unwrap();
    run.settle(permit, Ok("pending".into())).unwrap();
    run.expect(&[(CANCEL, "ok")]);
}

#[test]
fn a_replica_without_the_memory_keeps_it_and_its_writes_put_it_in_doubt() {
    for earlier in [PENDING, r#"set {"id":2}"#] {
        let mut run = with_a_pending_order();
        run.expect(&[(earlier, "ok")]);
        let mut replica = moved_to(Shop::graph().clone(), &run);
        expect_settled(&mut replica, &[(r#"get {"id":1}"#, "ok")]);
        moved_to(Shop, &replica).expect(&[(CANCEL, "ok")]);

        expect_settled(&mut replica, &[(r#"set {"id":1}"#, "ok")]);
        let mut back = moved_to(Shop, &replica);
        assert_eq!(back.memory(), run.memory());
        assert_in_doubt(&mut back);
        back.trust_memory();
        moved_to(Shop, &back).expect(&[(CANCEL, "ok")]);
    }
}

#[test]
fn a_memory_that_is_added_is_in_doubt_only_if_a_write_ran_before() {
    let mut old = Shop::graph().run();
    expect_settled(&mut old, &[(PENDING, "ok")]);
    moved_to(Shop, &old).expect(&[(CANCEL, "check"), (PENDING, "ok"), (CANCEL, "ok")]);
    expect_settled(&mut old, &[(r#"set {"id":2}"#, "ok")]);
    assert_in_doubt(&mut moved_to(Shop, &old));
}

#[test]
fn a_memory_that_cannot_be_written_fails_the_checkpoint() {
    let saved = Checkpoints::default();
    let mut run = with_a_pending_order().with_options(saved.options());
    run.expect(&[(CANCEL, "ok")]);
    run.memory_mut().said = Some(String::new());
    assert_refused(
        &run.send(CANCEL),
        Rule::Checkpoint,
        &["memory cannot be written: nothing was said"],
    );
    assert_says(serde_json::to_string(&run.snapshot()).unwrap_err(), &["nothing was said"]);
    run.memory_mut().said = None;
    run.expect(&[(CANCEL, "ok")]);
    assert_eq!((saved.stored().len(), run.state().all().len()), (2, 3));
}

#[test]
fn a_memory_that_cannot_be_read_is_an_error_and_never_the_default() {
    let mut stored = json(&with_a_pending_order().saved());
    for (value, says) in [(r#"{"status":{"1":7}}"#, "status.1"), ("null", "null"), ("{}", "status")]
    {
        stored["guard"]["memory"]["value"] = json(value);
        let error = Shop::resume_with(snapshot(&stored.to_string()), Log::default()).unwrap_err();
        assert_says(error, &["its memory cannot be read", says]);
    }
}

#[test]
fn a_graph_without_its_functions_refuses_the_tools_that_need_them() {
    let built =
        any_order("get track").check("track", "is_real else approval", |_| Ok(())).build().unwrap();
    expect_settled(&mut built.run(), &[(r#"track {"id":1}"#, "ok")]);
    for graph in [reread(&built), reread(Shop::graph())] {
        let mut run = graph.run();
        assert!(run.legal().contains(&"get") && !run.legal().contains(&"track"));
        assert_says(reason(&mut run, r#"track {"id":1}"#), &["`is_real` cannot be made"]);
    }
}

#[test]
fn each_check_of_a_builder_keeps_its_own_function() {
    let needs = |field| {
        move |input: &serde_json::Value| input.get(field).map(drop).ok_or(format!("no {field}"))
    };
    let builder = any_order("a b").check("b", "has", needs("x")).check("a", "has", needs("y"));
    let mut run = builder.check("b", "has", needs("z")).build().unwrap().run();
    assert_eq!(
        ["a", "b", r#"b {"x":1}"#].map(|text| reason(&mut run, text)),
        ["no y", "no x", "no z"]
    );
}
