//! Approval, external tools and permits.

use toolroute::audit::{Record, audit};
use toolroute::{Failure, Options, Rule, Run, Start, Status, router, tool};

use crate::coding::runs;
use crate::shop::*;
use crate::support::*;

fn after_reading(options: Options) -> Run<Shop> {
    let mut run = shop().with_options(options);
    run.turn(&[READ_A, READ_B]);
    run.state().take();
    run
}

#[test]
fn an_unknown_sibling_does_not_get_a_call_past_approval() {
    for (calls, paused, done) in [
        (["bogus", CANCEL_A], ["unknown_tool", "pending"], ["unknown_tool", "ok"]),
        ([CANCEL_A, "bogus"], ["pending", "pending"], ["ok", "unknown_tool"]),
    ] {
        let mut run = after_reading(Options::new());
        assert_eq!(verdicts(&run.turn(&calls)), paused);
        assert_eq!((run.status(), run.legal().len()), (Status::Paused, 0));
        assert_eq!(run.pause().unwrap().call(), &call(CANCEL_A));
        assert!(run.state().all().is_empty());
        assert_eq!(verdicts(&now(run.approve(run.pause_id())).unwrap()), done);
        assert_eq!(run.state().all(), ["cancel"]);
    }
}

#[test]
fn an_illegal_call_is_refused_and_not_put_up_for_approval() {
    let mut run = shop();
    run.expect(&[(CANCEL_A, "requires"), ("cancel", "arguments")]);
    assert!(run.pause().is_none());
}

#[test]
fn a_tool_whose_only_rule_is_a_pause_does_not_start_without_it() {
    logged! {
        #[tool(next = any, approval)]
        wipe() -> () {}

        #[tool(next = any, external)]
        browse() -> () {}
    }
    router! { Pausing { tools = [Wipe, Browse], state = Log } }
    for (name, needs_approval) in [("wipe", true), ("browse", false)] {
        for options in both_ways() {
            let mut run = Pausing::run_with(Log::default()).with_options(options);
            run.expect(&[(name, "pending")]);
            assert_eq!(run.pause().unwrap().needs_approval(), needs_approval);
            assert!(run.state().all().is_empty());
        }
    }
}

#[test]
fn an_approval_covers_one_call_once() {
    let mut run = after_reading(Options::new());
    run.turn(&[CANCEL_A, CANCEL_A, CANCEL_B]);
    let first = run.pause_id();
    assert_eq!(verdicts(&now(run.approve(first)).unwrap()), ["ok", "max_calls", "pending"]);
    assert_says(now(run.approve(first)).unwrap_err(), &["answered already"]);
    assert_eq!(run.state().all(), ["cancel"]);
    assert_eq!(run.pause().unwrap().call(), &call(CANCEL_B));
}

#[test]
fn an_answer_from_before_a_reset_reaches_no_later_call() {
    let mut run = after_reading(Options::new());
    run.send(CANCEL_A);
    let old = run.pause_id();
    run.reset();
    run.turn(&[READ_B, CANCEL_B]);
    assert!(now(run.approve(old)).is_err());
    assert_eq!(run.state().all(), ["get_order"]);
}

#[test]
fn a_denial_reaches_the_model_with_its_reason_and_uses_no_quota() {
    let mut run = after_reading(Options::new());
    run.turn(&[CANCEL_A, "note"]);
    let outcomes = now(run.deny(run.pause_id(), "too\nlate")).unwrap();
    assert_refused(&outcomes[0], Rule::Approval, &[r"denied: too\nlate"]);
    assert_eq!(run.state().all(), ["note"]);
    run.expect(&[(CANCEL_A, "pending")]);
}

#[test]
fn a_paused_run_refuses_other_calls_without_stalling_or_losing_its_turn() {
    for options in [Options::new(), warn_into(&Log::default())] {
        let mut run = after_reading(options.stall_after(1));
        run.turn(&[CANCEL_A, "bogus"]);
        assert_refused(&run.send("by_name"), Rule::Busy, &["`cancel` is waiting for approval"]);
        assert_eq!(verdicts(&run.turn(&["note", CANCEL_A])), ["busy", "busy"]);
        assert_eq!(verdict(&now(run.admit(call("note"))).unwrap_err()), "busy");
        assert!(run.permit().is_none());
        let mut run = run.into_step::<Start>().unwrap_err();
        assert_eq!(verdicts(&run.cancel_turn()), ["cancelled", "cancelled"]);
        assert_eq!((run.status(), run.state().all().len()), (Status::Ready, 0));
    }
}

#[test]
fn the_wrong_kind_of_answer_changes_nothing() {
    let mut run = after_reading(Options::new());
    run.turn(&[CANCEL_A, ASK]);
    assert_says(now(run.supply(run.pause_id(), Ok("done".into()))).unwrap_err(), &["approval"]);
    now(run.approve(run.pause_id())).unwrap();
    assert_says(now(run.approve(run.pause_id())).unwrap_err(), &["`ask`", "its result"]);
    assert!(now(run.deny(run.pause_id(), "")).is_err());
    assert_eq!((run.status(), run.state().all().len()), (Status::Paused, 1));
}

#[test]
fn approval_skips_no_other_check() {
    let closed = Options::new().gate(|_| async { Err("closed".to_owned()) });
    let mut run = after_reading(warn_into(&Log::default()));
    run.send(r#"cancel {"order_id":"C"}"#);
    let mut strict = run.with_options(Options::new());
    assert_eq!(verdicts(&now(strict.approve(strict.pause_id())).unwrap()), ["requires"]);
    strict.send(CANCEL_A);
    let mut gated = strict.with_options(closed);
    assert_eq!(verdicts(&now(gated.approve(gated.pause_id())).unwrap()), ["gate"]);
    assert!(gated.state().all().is_empty());
}

#[test]
fn warn_mode_still_asks_for_approval_and_warns_once() {
    let warnings = Log::default();
    let mut run = shop().with_options(warn_into(&warnings));
    run.expect(&[(CANCEL_A, "pending")]);
    assert!(run.state().all().is_empty());
    let resumed = Shop::resume_with(snapshot(&run.saved()), Log::default()).unwrap();
    for mut run in [run, resumed.with_options(warn_into(&warnings))] {
        assert_eq!(verdicts(&now(run.approve(run.pause_id())).unwrap()), ["ok"]);
        run.expect(&[(ASK, "pending")]);
    }
    assert_eq!(warnings.all(), ["requires"]);
}

#[test]
fn a_typed_step_needs_approval_stated_and_cannot_run_an_external_tool() {
    let rule = |error| match error {
        Failure::<String>::Refused(violation) => violation.rule(),
        other => panic!("{other}"),
    };
    let input = || CancelInput { order_id: "A".into(), act: Act::Succeed };
    let step = after_reading(Options::new()).into_step::<Start>().unwrap();
    let unapproved = now(step.to(Cancel).call(input())).unwrap_err();
    let ((), step) = now(unapproved.step.to(Cancel).approved().call(input())).unwrap();
    let again = now(step.to(Cancel).approved().call(input())).unwrap_err();
    let ask = AskInput { question: "Why?".into(), act: Act::Succeed };
    let external = now(again.step.to(Ask).call(ask)).unwrap_err();
    assert_eq!(
        [unapproved.error, again.error, external.error].map(rule),
        [Rule::Approval, Rule::MaxCalls, Rule::External]
    );
    assert_eq!(external.step.run().state().all(), ["cancel"]);
}

#[test]
fn an_audit_checks_the_rules_of_tools_that_pause() {
    let records =
        [CANCEL_A, READ_B, CANCEL_B, ASK, ASK].map(|text| Record::succeeded(call(text), "{}"));
    let found = audit(&Shop, records);
    let found = found.iter().map(|finding| (finding.call(), finding.violation().rule()));
    assert!(found.eq([(0, Rule::Requires), (4, Rule::MaxCalls)]));
}

#[test]
fn an_external_tool_holds_its_turn_until_its_result_is_supplied() {
    for (result, content, again) in [
        (Ok("Because.".to_owned()), "Because.", "max_calls"),
        (Err("gone".to_owned()), "Error: gone", "pending"),
    ] {
        let mut run = shop();
        assert_eq!(verdicts(&run.turn(&[ASK, "note"])), ["pending", "pending"]);
        assert!(!run.pause().unwrap().needs_approval() && run.permit().is_none());
        assert!(!run.clear_interrupted(&call(ASK)), "it is still waiting");
        let outcomes = now(run.supply(run.pause_id(), result)).unwrap();
        assert_eq!(outcomes[0].content(), content);
        assert_eq!(run.state().all(), ["note"]);
        run.expect(&[(ASK, again)]);
    }
}

#[test]
fn a_cancelled_external_call_may_have_had_its_effect() {
    let mut run = shop();
    run.send(ASK);
    assert_eq!(verdicts(&run.cancel_turn()), ["interrupted"]);
    run.expect(&[(ASK, "max_calls")]);
}

#[test]
fn a_permit_reserves_its_step_until_it_is_settled() {
    for mut run in runs() {
        assert_eq!(verdict(&now(run.admit(call("commit"))).unwrap_err()), "order");
        assert_eq!(verdict(&now(run.admit(call("search ["))).unwrap_err()), "arguments");
        for (result, position) in
            [(Err("no".to_owned()), None), (Ok("[]".to_owned()), Some("search"))]
        {
            let permit = now(run.admit(call("search"))).unwrap();
            assert_eq!(permit.call(), &call("search"));
            run.expect(&[("search", "busy"), ("review", "busy")]);
            assert!(now(run.admit(call("search"))).is_err() && run.permit().is_none());
            run.settle(permit, result).unwrap();
            assert_eq!((run.position(), run.status()), (position, Status::Ready));
        }
        assert!(run.state().all().is_empty());
    }
}

#[test]
fn a_permit_settles_only_the_call_that_it_was_given_for() {
    let [mut one, mut other] = runs();
    let foreign = now(one.admit(call("search"))).unwrap();
    let stale = now(other.admit(call("search"))).unwrap();
    other.reset();
    let current = now(other.admit(call("search"))).unwrap();
    for permit in [foreign, stale] {
        assert_says(
            other.settle(permit, Ok(String::new())).unwrap_err(),
            &["does not hold this run"],
        );
    }
    assert_eq!((other.position(), other.status()), (None, Status::Paused));
    assert!(other.settle(current, Ok(String::new())).unwrap().is_success());
    assert_eq!((one.position(), one.status()), (None, Status::Ready));
}

#[test]
fn an_admitted_call_gets_its_permit_only_after_approval() {
    let mut run = after_reading(Options::new());
    assert!(now(run.admit(call(CANCEL_A))).unwrap_err().is_pending());
    assert!(run.permit().is_none());
    now(run.approve(run.pause_id())).unwrap();
    let permit = run.permit().unwrap();
    assert!(run.permit().is_none());
    run.settle(permit, Ok("done".into())).unwrap();
    run.expect(&[(CANCEL_A, "max_calls")]);
    assert!(run.state().all().is_empty());
}
