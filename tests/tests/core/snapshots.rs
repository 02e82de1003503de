//! Stored runs. The files under `fixtures/snapshots/v1` are never rewritten: every release opens them.

use std::process::Command;

use toolroute::{Policy, Run, Snapshot, Status};

use crate::coding::{Coding, coding};
use crate::shop::*;
use crate::support::*;

fn stored(name: &str) -> String {
    fixture(&format!("snapshots/v1/{name}"))
}

fn open<P: Policy<State = Log>>(policy: P, name: &str) -> Run<P> {
    Run::resume(policy, snapshot(&stored(name)), Log::default()).unwrap()
}

/// Ends with every kind of outcome, then a pause, then calls that it holds.
const MIXED_TURN: &[&str] = &[
    READ_A,
    "by_email",
    r#"coupon {"act":"fail"}"#,
    r#"coupon {"act":"panic"}"#,
    REFUND_B,
    CANCEL_A,
    CANCEL_A,
    "note",
];

fn approve_the_mixed_turn(mut run: Run<Shop>) {
    assert_eq!(run.status(), Status::Paused);
    let outcomes = now(run.approve(run.pause_id())).unwrap();
    assert_eq!(
        verdicts(&outcomes),
        ["ok", "ok", "failed", "interrupted", "requires", "ok", "max_calls", "ok"]
    );
    assert!(outcomes.iter().zip(MIXED_TURN).all(|(outcome, text)| outcome.id() == call(text).id()));
    assert_eq!(outcomes[0].to_value()["card"], "card-A");
    assert_eq!((outcomes[1].content(), outcomes[2].content()), ("u1", "Error: coupon broke"));
    assert_says(outcomes[4].violation().unwrap(), &[r#"order_id = "B""#]);
    assert_eq!(run.state().all(), ["cancel", "note"]);
}

/// Runs one test of this binary in a process of its own, with `input` in its environment.
fn in_a_new_process(test: &str, input: &str) -> String {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command.args(["--exact", test]).env(HANDED_OVER, input).output().unwrap();
    assert_says(String::from_utf8_lossy(&output.stdout), &["1 passed"]);
    String::from_utf8(output.stderr).unwrap()
}

const HANDED_OVER: &str = "TOOLROUTE_TEST_SNAPSHOT";

#[test]
fn a_paused_turn_goes_on_in_a_new_process() {
    if let Ok(json) = std::env::var(HANDED_OVER) {
        return approve_the_mixed_turn(Shop::resume_with(snapshot(&json), Log::default()).unwrap());
    }
    let mut run = shop();
    run.turn(MIXED_TURN);
    assert_eq!(run.state().all(), ["get_order", "by_email", "coupon", "coupon"]);
    in_a_new_process("snapshots::a_paused_turn_goes_on_in_a_new_process", &run.saved());
}

#[test]
fn a_resumed_run_with_no_sink_warns_on_stderr() {
    if let Ok(json) = std::env::var(HANDED_OVER) {
        let run = Coding::resume_with(snapshot(&json), Log::default()).unwrap();
        return run
            .with_options(toolroute::Options::new().mode(toolroute::Mode::Warn))
            .expect(&[("commit", "ok")]);
    }
    let stderr =
        in_a_new_process("snapshots::a_resumed_run_with_no_sink_warns_on_stderr", &stored("fresh"));
    assert_eq!(
        stderr,
        "toolroute: 'commit' called after '<start>'; legal next: [search] (toolroute@0.1.0)\n"
    );
}

#[test]
fn version_1_of_a_fresh_run_opens() {
    let mut run = open(Coding, "fresh");
    assert_eq!(run.snapshot(), coding(Default::default()).snapshot());
    run.expect(&[("review", "order"), ("search", "ok")]);
}

#[test]
fn version_1_of_a_run_with_uncounted_tools_opens_with_its_stall_count() {
    let mut run = open(Coding, "uncounted");
    assert_eq!((run.position(), run.status()), (Some("search"), Status::Ready));
    run.expect(&[("commit", "order")]);
    assert_eq!(run.status(), Status::Stalled);
    run.expect(&[("review", "ok")]);
}

#[test]
fn version_1_of_a_finished_run_opens() {
    let mut run = open(Coding, "finished");
    assert_eq!(run.status(), Status::Finished);
    run.expect(&[("search", "order")]);
}

#[test]
fn version_1_of_a_keyed_history_opens() {
    open(Shop, "keyed_history").expect(&[
        (REFUND_A, "max_calls"),
        (REFUND_B, "not_after"),
        (r#"refund {"order_id":"C"}"#, "requires"),
        (r#"profile {"user_id":"u1"}"#, "ok"),
        (r#"charge {"card":"card-B"}"#, "ok"),
        ("coupon", "ok"),
        ("coupon", "max_calls"),
        ("close", "must_call"),
    ]);
}

#[test]
fn version_1_of_a_narrowed_or_unnarrowed_run_opens() {
    open(Editor, "narrowed").expect(&[("publish", "order"), ("draft", "ok")]);
    open(Editor, "not_narrowed").expect(&[("publish", "ok")]);
}

#[test]
fn version_1_of_a_turn_paused_for_approval_opens() {
    approve_the_mixed_turn(open(Shop, "paused_mid_turn"));
}

#[test]
fn version_1_of_a_wait_for_an_external_result_opens() {
    let mut run = open(Shop, "external");
    let outcomes = now(run.supply(run.pause_id(), Err("gone".into()))).unwrap();
    assert_eq!(verdicts(&outcomes), ["failed", "ok", "same_turn", "cut_off"]);
    run.expect(&[(ASK, "pending")]);
}

#[test]
fn version_1_of_a_reserved_step_opens() {
    for (result, again) in [(Ok("done".to_owned()), "max_calls"), (Err("no".to_owned()), "ok")] {
        let mut run = open(Shop, "reserved");
        run.expect(&[(REFUND_A, "busy")]);
        let permit = run.permit().unwrap();
        assert_eq!(permit.call(), &call(REFUND_A));
        run.settle(permit, result).unwrap();
        run.expect(&[(REFUND_A, again)]);
    }
}

#[test]
fn version_1_of_an_interrupted_turn_opens() {
    let mut run = open(Shop, "interrupted");
    assert_eq!(verdicts(&run.cancel_turn()), ["ok", "interrupted", "cancelled"]);
    run.expect(&[(REFUND_A, "max_calls")]);
    assert!(run.clear_interrupted(&call(REFUND_A)));
    run.expect(&[(REFUND_A, "ok")]);
}

fn error(json: &str) -> String {
    match serde_json::from_str(json) {
        Ok(snapshot) => Shop::resume_with(snapshot, Log::default()).unwrap_err().to_string(),
        Err(error) => error.to_string(),
    }
}

#[test]
fn a_truncated_snapshot_is_an_error() {
    let whole = json(&stored("reserved")).to_string();
    for end in 0..whole.len() {
        assert_says(error(&whole[..end]), &["cut short"]);
    }
}

#[test]
fn a_snapshot_that_lost_a_field_is_an_error() {
    let whole = json(&stored("keyed_history"));
    for parent in ["", "/guard"] {
        for field in whole.pointer(parent).unwrap().as_object().unwrap().keys() {
            let mut damaged = whole.clone();
            damaged.pointer_mut(parent).unwrap().as_object_mut().unwrap().remove(field);
            assert_says(error(&damaged.to_string()), &["damaged", field]);
        }
    }
}

#[test]
fn a_newer_version_is_reported_as_newer_whatever_else_it_holds() {
    assert_says(error(r#"{"other":[],"version":3}"#), &["format version 3", "upgrade"]);
    assert!(serde_json::from_str::<Snapshot>("null").is_err());
}

#[test]
fn another_routers_snapshot_is_an_error() {
    assert_says(error(&stored("fresh")), &["`Coding`", "`Shop`"]);
}

#[test]
fn a_pause_that_does_not_match_its_turn_is_an_error() {
    let mut damaged = json(&stored("paused_mid_turn"));
    damaged["turn"]["outcomes"].as_array_mut().unwrap().pop();
    assert_says(error(&damaged.to_string()), &["does not match"]);
}
