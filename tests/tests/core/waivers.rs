//! `else approval`: rules that pause a call, and what an approval waives.

use toolroute::audit::{Record, audit, report};
use toolroute::{Failure, Rule, Run, Status, router, tool};

use crate::support::*;

#[tool(anytime)]
fn payees() -> Vec<u32> {
    vec![1]
}

#[tool(anytime)]
fn freeze() {}

#[tool(
    anytime,
    requires = [Payees(output[*] = iban) within "1m" else approval],
    not_after = [Freeze],
    max_sum = 100 of dollars else approval,
    check = [is_small else approval],
)]
fn pay(#[state] log: &Log, iban: u32, dollars: i32) {
    log.push(format!("{dollars} to {iban}"));
}

#[tool(anytime, approval, max_calls = 1 else approval)]
fn close() {}

fn is_small(input: &PayInput) -> Result<(), String> {
    match input.dollars {
        13 => quiet_panic(),
        ..=50 => Ok(()),
        dollars => Err(format!("{dollars} dollars is more than 50")),
    }
}

router! { Bank { tools = [Payees, Freeze, Pay, Close], state = Log } }

const SMALL: &str = r#"pay {"iban":1,"dollars":5}"#;
const LARGE: &str = r#"pay {"iban":1,"dollars":60}"#;
const ALL_WRONG: &str = r#"pay {"iban":2,"dollars":200}"#;

fn bank() -> (Run<Bank>, Clock) {
    let clock = Clock::default();
    let mut run = Bank::run_with(Log::default()).with_options(clock.options());
    run.expect(&[("payees", "ok")]);
    (run, clock)
}

fn rules(run: &Run<Bank>) -> Vec<Rule> {
    run.pause().unwrap().reasons().iter().map(|it| it.rule()).collect()
}

fn approve(run: &mut Run<Bank>) -> String {
    verdicts(&now(run.approve(run.pause_id())).unwrap()).join(" ")
}

#[test]
fn the_pause_lists_every_such_rule_with_its_reason_across_a_snapshot() {
    let (mut run, clock) = bank();
    run.expect(&[(SMALL, "ok"), (ALL_WRONG, "pending")]);
    let mut run = moved_to(Bank, &run).with_options(clock.options());
    let reasons =
        run.pause().unwrap().reasons().iter().map(|it| (it.rule(), it.check(), it.reason()));
    assert_eq!(
        Vec::from_iter(reasons),
        [
            (
                Rule::Requires,
                None,
                "first call `payees` returning 2; no call so far has returned that"
            ),
            (
                Rule::MaxSum,
                None,
                "the `dollars` of `pay` may add up to 100, and this call alone is above that"
            ),
            (Rule::Check, Some("is_small"), "200 dollars is more than 50"),
        ]
    );
    assert_eq!((approve(&mut run), run.state().all()), ("ok".into(), vec!["200 to 2".into()]));
}

#[test]
fn an_approval_is_for_one_call_which_then_counts_and_the_tool_stays_on_offer() {
    assert!(Bank::run_with(Log::default()).legal().contains(&"pay"));
    let (mut run, _) = bank();
    run.turn(&[ALL_WRONG, SMALL]);
    assert_eq!((approve(&mut run), rules(&run)), ("ok pending".into(), vec![Rule::MaxSum]));
    assert_eq!(verdicts(&now(run.deny(run.pause_id(), "no")).unwrap()), ["ok", "approval"]);
    assert!(run.legal().contains(&"pay"));
    assert_eq!(run.state().all(), ["200 to 2"]);
}

#[test]
fn a_rule_that_is_newly_broken_by_the_time_of_the_approval_pauses_again() {
    let (mut run, clock) = bank();
    run.expect(&[(LARGE, "pending")]);
    let first = run.pause_id();
    clock.set(61);
    assert_eq!(
        (approve(&mut run), rules(&run)),
        ("pending".into(), vec![Rule::Requires, Rule::Check])
    );
    assert!(now(run.approve(first)).is_err() && run.state().all().is_empty());
    assert_eq!(approve(&mut run), "ok");
}

#[test]
fn one_pause_serves_for_approval_and_for_such_a_rule() {
    let (mut run, _) = bank();
    for expected in [&[][..], &[Rule::MaxCalls]] {
        run.expect(&[("close", "pending")]);
        assert_eq!(rules(&run), expected);
        assert_eq!(approve(&mut run), "ok");
    }
}

#[test]
fn a_permit_is_given_only_after_the_approval() {
    let (mut run, _) = bank();
    assert!(now(run.admit(call(LARGE))).unwrap_err().is_pending() && run.permit().is_none());
    approve(&mut run);
    assert_eq!((rules(&run), run.permit().unwrap().call()), (vec![], &call(LARGE)));
}

#[test]
fn a_plain_rule_a_panic_or_an_invalid_amount_refuses_without_a_pause() {
    let (mut run, _) = bank();
    run.expect(&[
        (r#"pay {"iban":2,"dollars":13}"#, "check"),
        (r#"pay {"iban":2,"dollars":-1}"#, "max_sum"),
        ("freeze", "ok"),
        (ALL_WRONG, "not_after"),
    ]);
    assert_eq!((run.status(), run.state().all()), (Status::Ready, vec![]));
}

#[test]
fn a_typed_steps_approval_waives_nothing() {
    let step = bank().0.into_step::<toolroute::Start>().unwrap();
    let refused = now(step.to(Pay).approved().call(PayInput { iban: 1, dollars: 60 })).unwrap_err();
    assert!(matches!(&refused.error, Failure::Refused(it) if it.rule() == Rule::Approval));
    assert_says(&refused, &["60 dollars is more than 50"]);
    assert!(refused.step.run().state().all().is_empty());
}

#[test]
fn a_pause_of_version_1_waives_nothing() {
    let old = toolroute::Graph::builder("Bank").tool_anytime("close").max_calls("close", "9");
    let mut run = old.clone().build().unwrap().run();
    expect_settled(&mut run, &[("close", "ok")]);
    let mut run = moved_to(old.approval("close").build().unwrap(), &run);
    run.expect(&[("close", "pending")]);
    assert_eq!(json(&run.saved())["version"], 1);
    let mut run = moved_to(Bank, &run);
    assert_eq!((approve(&mut run), rules(&run)), ("pending".into(), vec![Rule::MaxCalls]));
}

#[test]
fn warn_mode_still_pauses() {
    let (warnings, (run, clock)) = (Log::default(), bank());
    let mut run = run.with_options(clock.added_to(warn_into(&warnings)));
    run.expect(&[("freeze", "ok"), (LARGE, "pending")]);
    assert_eq!((approve(&mut run), warnings.all()), ("ok".into(), vec!["not_after".into()]));
}

#[test]
fn an_audit_reports_them_apart_from_violations() {
    let records = ["payees", SMALL, LARGE, LARGE, "freeze", LARGE]
        .map(|text| Record::succeeded(call(text), "[1]").at(second(0)));
    let report = report(&Bank, records.clone());
    let found = [report.violations(), report.approvals()]
        .map(|all| Vec::from_iter(all.iter().map(|it| (it.call(), it.violation().rule()))));
    assert_eq!(
        found,
        [vec![(5, Rule::NotAfter)], vec![(2, Rule::Check), (3, Rule::MaxSum), (3, Rule::Check)]]
    );
    assert_eq!(audit(&Bank, records), report.violations());
}
