//! Each rule about history, in plain runs, typed steps, two-phase use, warn mode and audits.

use serde_json::from_str;
use toolroute::audit::{Record, audit};
use toolroute::{Failure, Graph, Options, Router, Rule, Run, Start, Status, router, tool};

use crate::shop::*;
use crate::support::*;

type Script<'a> = &'a [(&'a str, &'a str)];

fn starts(verdict: &str) -> bool {
    matches!(verdict, "ok" | "failed" | "interrupted")
}

/// Plays a script in every way but typed steps.
#[track_caller]
fn holds_untyped<R: Router<State = Log>>(script: Script<'_>) {
    let fresh = || Run::new(R::default(), Log::default());
    let (mut plain, mut two_phase, mut records) = (fresh(), fresh(), Vec::new());
    for (at, &(text, expected)) in script.iter().enumerate() {
        let outcome = plain.send(text);
        assert_eq!(verdict(&outcome), expected, "{text}: {}", outcome.content());
        assert_eq!(plain.state().take().len(), usize::from(starts(expected)), "{text}");

        let result = outcome.content().to_owned();
        match now(two_phase.admit(call(text))) {
            Err(refusal) => assert_eq!(refusal, outcome),
            Ok(permit) if expected == "interrupted" => drop(permit),
            Ok(permit) => {
                let result =
                    if expected == "ok" { Ok(result.clone()) } else { Err(result.clone()) };
                assert_eq!(verdict(&two_phase.settle(permit, result).unwrap()), expected, "{text}");
            }
        }

        // A call that warn mode lets through changes what follows, so each gets a run of its own.
        let warnings = Log::default();
        let mut warned = fresh().with_options(warn_into(&warnings));
        for (earlier, _) in script[..at].iter().filter(|(_, verdict)| starts(verdict)) {
            warned.send(earlier);
        }
        warned.state().take();
        assert_eq!(verdict(&warned.send(text)), if starts(expected) { expected } else { "ok" });
        assert_eq!(warned.state().all().len(), 1);
        assert_eq!(
            warnings.all(),
            Vec::from_iter((!starts(expected)).then_some(expected)),
            "{text}"
        );

        records.push(match expected {
            "ok" => Record::succeeded(call(text), result),
            "interrupted" => Record::unanswered(call(text)),
            _ => Record::failed(call(text)),
        });
        let findings = audit(&R::default(), records.clone());
        let found = findings.iter().find(|finding| finding.call() == at);
        assert_eq!(found.map(|finding| finding.violation()), outcome.violation(), "{text}");
    }
    assert!(two_phase.state().all().is_empty());
}

fn typed(run: Run<Shop>, text: &str) -> (Run<Shop>, String) {
    let (step, call) = (run.into_step::<Start>().unwrap(), call(text));
    macro_rules! by_name {
        ($($tool:ident)*) => {$(
            if call.name() == <$tool as toolroute::Tool>::NAME {
                return match now(step.to($tool).call(from_str(call.arguments()).unwrap())) {
                    Ok((_, step)) => (step.into_run(), "ok".to_owned()),
                    Err(failed) => (failed.step.into_run(), match failed.error {
                        Failure::Refused(violation) => violation.rule().to_string(),
                        Failure::Tool(_) => "failed".to_owned(),
                        _ => "interrupted".to_owned(),
                    }),
                };
            }
        )*};
    }
    by_name!(ByEmail ByName Profile GetOrder Refund Ship Charge Coupon Track Note Close);
    panic!("no typed call for {text}")
}

#[track_caller]
fn holds(script: Script<'_>) {
    holds_untyped::<Shop>(script);
    script.iter().fold(shop(), |run, &(text, expected)| {
        let (run, verdict) = typed(run, text);
        assert_eq!(verdict, expected, "typed {text}");
        assert_eq!(run.state().take().len(), usize::from(starts(expected)), "typed {text}");
        run
    });
}

#[test]
fn requires_needs_every_item_and_one_of_its_alternatives() {
    let charge = r#"charge {"card":"card-A"}"#;
    holds(&[(READ_A, "ok"), (charge, "requires"), ("by_name", "ok"), (charge, "ok")]);
    holds(&[("by_email", "ok"), (charge, "requires"), (READ_A, "ok"), (charge, "ok")]);
}

#[test]
fn requires_matches_a_field_of_the_same_name() {
    holds(&[
        (REFUND_A, "requires"),
        (READ_B, "ok"),
        (REFUND_A, "requires"),
        (READ_A, "ok"),
        (REFUND_A, "ok"),
    ]);
}

#[test]
fn requires_matches_a_field_of_another_name() {
    holds(&[
        (r#"ship {"id":"A"}"#, "ok"),
        (READ_B, "ok"),
        (r#"track {"parcel":"B"}"#, "requires"),
        (r#"track {"parcel":"A"}"#, "ok"),
    ]);
}

#[test]
fn requires_matches_a_whole_output_or_a_field_of_it() {
    let profile = r#"profile {"user_id":"u1"}"#;
    holds(&[
        (profile, "requires"),
        ("by_email", "ok"),
        (r#"profile {"user_id":"u2"}"#, "requires"),
        (profile, "ok"),
    ]);
    holds(&[
        ("by_name", "ok"),
        (READ_A, "ok"),
        (r#"charge {"card":"A"}"#, "requires"),
        (r#"charge {"card":"card-A"}"#, "ok"),
    ]);
}

#[test]
fn a_failed_or_interrupted_call_never_satisfies_requires() {
    holds(&[
        (r#"get_order {"order_id":"A","act":"fail"}"#, "failed"),
        (REFUND_A, "requires"),
        (r#"get_order {"order_id":"A","act":"panic"}"#, "interrupted"),
        (REFUND_A, "requires"),
    ]);
}

#[test]
fn not_after_counts_successes_and_interruptions_but_not_failures() {
    for (act, ending, after) in [
        ("succeed", "ok", "not_after"),
        ("panic", "interrupted", "not_after"),
        ("fail", "failed", "ok"),
    ] {
        let ship = format!(r#"ship {{"id":"A","act":"{act}"}}"#);
        holds(&[
            (READ_A, "ok"),
            (READ_B, "ok"),
            (&ship, ending),
            (REFUND_A, after),
            (REFUND_B, "ok"),
        ]);
        holds(&[(&format!(r#"note {{"act":"{act}"}}"#), ending), ("coupon", after)]);
    }
}

#[test]
fn max_calls_counts_successes_and_interruptions_but_not_failures_or_refusals() {
    holds(&[
        (r#"coupon {"act":"fail"}"#, "failed"),
        ("coupon", "ok"),
        (r#"coupon {"act":"panic"}"#, "interrupted"),
        ("coupon", "max_calls"),
    ]);
    holds(&[
        (REFUND_A, "requires"),
        (READ_A, "ok"),
        (r#"refund {"order_id":"A","act":"fail"}"#, "failed"),
        (REFUND_A, "ok"),
        (REFUND_A, "max_calls"),
    ]);
}

#[test]
fn a_key_is_the_same_under_escapes_an_alias_or_its_default() {
    for same in [r#"refund {"order_id":"\u0041"}"#, r#"refund {"order":"A"}"#, "refund"] {
        holds(&[(READ_A, "ok"), (REFUND_A, "ok"), (same, "max_calls")]);
        holds(&[(READ_A, "ok"), (same, "ok"), (REFUND_A, "max_calls")]);
    }
    holds_untyped::<Shop>(&[
        (READ_A, "ok"),
        (r#"refund {"order_id":null}"#, "ok"),
        (REFUND_A, "max_calls"),
    ]);
}

#[test]
fn must_call_holds_back_a_terminal_tool() {
    holds(&[
        ("close", "must_call"),
        (r#"note {"act":"panic"}"#, "interrupted"),
        ("close", "must_call"),
        ("note", "ok"),
        ("close", "ok"),
    ]);
}

#[test]
fn must_call_holds_back_a_final_answer() {
    let mut run = shop().with_options(Options::new().stall_after(2));
    assert_says(run.check_finish().unwrap_err().to_model_text(), &["cannot finish yet", "`note`"]);
    assert_eq!(run.check_finish().unwrap_err().rule(), Rule::MustCall);
    assert_eq!(run.status(), Status::Stalled);
    run.send("note");
    assert_eq!((run.check_finish(), run.status()), (Ok(()), Status::Ready));

    let warnings = Log::default();
    assert_eq!(shop().with_options(warn_into(&warnings)).check_finish(), Ok(()));
    assert_eq!(warnings.all(), ["must_call"]);
}

#[test]
fn the_first_check_that_fails_is_the_one_reported() {
    let ship = (r#"ship {"id":"A"}"#, "ok");
    holds(&[ship, (REFUND_A, "requires")]);
    holds(&[(READ_A, "ok"), (REFUND_A, "ok"), ship, (REFUND_A, "not_after")]);
    let malformed = r#"refund {"order_id":1}"#;
    shop().expect(&[
        (malformed, "arguments"),
        ("note", "ok"),
        ("close", "ok"),
        (malformed, "order"),
    ]);
}

#[test]
fn a_result_narrows_its_successors_until_the_run_moves() {
    holds_untyped::<Editor>(&[
        (REJECT, "ok"),
        ("publish", "order"),
        ("note", "ok"),
        (r#"draft {"act":"fail"}"#, "failed"),
        ("publish", "order"),
        ("draft", "ok"),
        (ACCEPT, "ok"),
        ("publish", "ok"),
    ]);
}

#[test]
fn a_typed_step_obeys_a_narrowing_result() {
    let step = Editor::start_with(Log::default());
    let (opinion, step) = now(step.to(Judge).call(JudgeInput { good: false })).unwrap();
    assert_eq!((opinion, step.run().legal()), (Opinion::Rejected, vec!["draft", "note"]));
    let refused = now(step.to(Publish).call(PublishInput { act: Act::Succeed })).unwrap_err();
    assert!(
        matches!(&refused.error, Failure::Refused(why) if why.reason().contains("result of `judge`"))
    );
    assert_eq!(refused.step.run().state().all(), ["judge"]);
}

#[test]
fn a_result_that_cannot_be_read_narrows_as_far_as_any_could() {
    let mut run = Editor::run_with(Log::default());
    let permit = now(run.admit(call(ACCEPT))).unwrap();
    run.settle(permit, Ok("<html>".into())).unwrap();
    assert_eq!(run.legal(), ["draft", "note"]);
}

#[test]
fn one_turn_refunds_each_order_once() {
    for (second, expected, refunds) in [(REFUND_A, "max_calls", 1), (REFUND_B, "ok", 2)] {
        let mut run = shop();
        run.turn(&[READ_A, READ_B]);
        run.state().take();
        assert_eq!(verdicts(&run.turn(&[REFUND_A, second])), ["ok", expected]);
        assert_eq!(run.state().all(), vec!["refund"; refunds]);
    }
}

#[test]
fn legality_at_the_start_of_a_turn_covers_keys() {
    let mut run = shop().with_options(Options::new().legal_at_turn_start(true));
    run.send(READ_A);
    assert_eq!(verdicts(&run.turn(&[READ_B, REFUND_B, REFUND_A])), ["ok", "same_turn", "ok"]);
}

#[test]
fn a_refusal_names_the_step_and_the_value() {
    let mut run = shop();
    assert_refused(
        &run.send(REFUND_A),
        Rule::Requires,
        &[r#"first call `get_order` with order_id = "A""#],
    );
    assert_refused(
        &run.send(r#"track {"parcel":"P"}"#),
        Rule::Requires,
        &[r#"`ship` with id = "P""#],
    );
    assert_refused(
        &run.send(r#"charge {"card":"C"}"#),
        Rule::Requires,
        &["`by_email` or `by_name`"],
    );
    let profile = run.send(r#"profile {"user_id":"u1"}"#);
    assert_refused(&profile, Rule::Requires, &[r#"`by_email` returning "u1""#]);
    run.turn(&[READ_A, REFUND_A]);
    assert_refused(&run.send(REFUND_A), Rule::MaxCalls, &[r#"order_id = "A""#, "limit of 1 call."]);
    run.send(r#"ship {"id":"A"}"#);
    assert_refused(&run.send(REFUND_A), Rule::NotAfter, &[r#"after `ship` with id = "A"."#]);
}

#[test]
fn a_tool_is_offered_only_while_some_argument_would_pass() {
    let mut run = shop();
    for (text, offered) in [("note", false), (READ_A, true), (REFUND_A, false), (READ_B, true)] {
        run.send(text);
        assert_eq!(run.legal().contains(&"refund"), offered, "after {text}");
    }
}

#[test]
fn a_dropped_call_uses_its_quota_until_the_application_clears_it() {
    let mut run = shop();
    run.turn(&[READ_A, READ_B]);
    run.state().take();
    assert!(poll_once(run.dispatch(call(r#"refund {"order_id":"A","act":"hang"}"#))).is_none());
    assert_refused(&run.send(REFUND_A), Rule::MaxCalls, &["interrupted"]);
    assert_eq!(run.state().all(), ["refund"]);
    for other in [REFUND_B, READ_A, "bogus", "refund ["] {
        assert!(!run.clear_interrupted(&call(other)), "{other}");
    }
    assert!(run.clear_interrupted(&call(REFUND_A)));
    run.expect(&[(REFUND_A, "ok")]);
    assert!(!run.clear_interrupted(&call(REFUND_A)), "a success cannot be cleared");
    run.expect(&[(REFUND_A, "max_calls")]);
}

#[test]
fn limits_that_use_up_the_only_way_out_leave_the_run_stuck() {
    logged! {
        #[tool(next = [Retry], max_calls = 1)]
        retry() -> () {}
    }
    router! { Once { tools = [Retry], state = Log } }
    let mut run = Once::run_with(Log::default());
    run.send("retry");
    assert_eq!((run.status(), run.legal_tools().count()), (Status::Stuck, 0));
    assert_refused(&run.send("retry"), Rule::MaxCalls, &["No tool is legal now."]);
    assert_eq!(run.state().all(), ["retry"]);
    run.reset();
    run.expect(&[("retry", "ok")]);
}

#[test]
fn past_the_key_limit_new_values_are_refused_and_old_ones_are_remembered() {
    let ship = |id: &str| format!(r#"ship {{"id":"{id}"}}"#);
    for options in [Options::new(), warn_into(&Log::default())] {
        let mut run = shop().with_options(options.max_keys(2));
        run.expect(&[
            (r#"ship {"id":"X","act":"fail"}"#, "failed"),
            (&ship("A"), "ok"),
            (&ship("B"), "ok"),
        ]);
        assert_refused(&run.send(&ship("C")), Rule::KeyLimit, &["limit of 2"]);
        run.expect(&[(&ship("A"), "ok"), (r#"track {"parcel":"B"}"#, "ok"), ("note", "ok")]);
        // Its output would be a new value.
        run.expect(&[("by_email", "key_limit")]);
        assert_eq!(run.state().all().len(), 6);
    }
}

#[test]
fn untyped_keys_are_compared_by_value_and_must_be_present() {
    let graph =
        Graph::builder("Pay").tool_any("pay").max_calls("pay", "1 per to.id").build().unwrap();
    let mut run = graph.run();
    let mut pay = |id: &str| match now(run.admit(call(&format!(r#"pay {{"to":{id}}}"#)))) {
        Ok(permit) => verdict(&run.settle(permit, Ok(String::new())).unwrap()),
        Err(refusal) => verdict(&refusal),
    };
    for (first, same) in [
        ("1", "1.0"),
        ("0", "-0.0"),
        (r#""2""#, r#""\u0032""#),
        ("17", r#""17""#),
        ("10000000000000000000", "1e19"),
        (r#"{"a":1,"b":[2]}"#, r#"{"b":[2e0], "a":1}"#),
    ] {
        assert_eq!(
            [first, same].map(|id| pay(&format!(r#"{{"id":{id}}}"#))),
            ["ok", "max_calls"],
            "{same}"
        );
    }
    assert_eq!(pay("{}"), "arguments");
}
