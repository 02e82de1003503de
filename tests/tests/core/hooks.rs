//! Warn mode, gates, observers and checkpoints.

use toolroute::{EDGE_INIT_WARNING, Event, Mode, Options, Rule, Status};

use crate::coding::{Commit, Search, coding};
use crate::shop::*;
use crate::support::*;

fn observed(log: &Log) -> Options {
    let log = log.clone();
    Options::new().observe(move |event| {
        log.push(match event {
            Event::Started { name, .. } => format!("started {name}"),
            Event::Succeeded(outcome) => format!("succeeded {}", outcome.name()),
            Event::Failed(outcome) => format!("{} {}", verdict(outcome), outcome.name()),
            Event::Refused(outcome) => format!("refused {}", outcome.name()),
            Event::Paused(pause) => format!("paused {}", pause.call().name()),
            Event::Finished => "finished".to_owned(),
            other => format!("{other:?}"),
        });
    })
}

fn saving(log: &Log) -> Options {
    let log = log.clone();
    Options::new().checkpoint(move |snapshot| {
        log.push(serde_json::to_string(&snapshot).unwrap());
        async { Ok(()) }
    })
}

#[test]
fn warn_mode_reports_a_violation_once_and_runs_the_call() {
    for options in both_ways() {
        let warnings = Log::default();
        let sink = warnings.clone();
        let options = options
            .mode(Mode::Warn)
            .sdk("rig", "0.44")
            .on_warning(move |warning| sink.push(warning.to_string()));
        let mut run = coding(options);
        run.expect(&[("search", "ok"), ("commit", "ok")]);
        assert_eq!(
            warnings.all(),
            ["'commit' called after 'search'; legal next: [review] (toolroute@0.1.0+rig@0.44)"]
        );
        assert_eq!((run.status(), run.state().all().len()), (Status::Finished, 2));
    }
}

#[test]
fn a_call_that_breaks_two_rules_is_reported_once() {
    let warnings = Log::default();
    let mut run = shop().with_options(warn_into(&warnings));
    run.turn(&["note", "close", REFUND_A]);
    assert_eq!(warnings.all(), ["order"]);
}

#[test]
fn warn_mode_still_refuses_unknown_tools_bad_arguments_and_what_a_gate_denies() {
    let options = warn_into(&Log::default()).gate(|_| async { Err("no".to_owned()) });
    let mut run = coding(options);
    run.expect(&[("bogus", "unknown_tool"), ("commit []", "arguments"), ("commit", "gate")]);
    assert!(run.state().all().is_empty());
}

#[test]
fn the_edge_warning_is_sent_once_and_only_in_warn_mode() {
    for (mode, is_edge, times) in
        [(Mode::Warn, true, 1), (Mode::Warn, false, 0), (Mode::Strict, true, 0)]
    {
        let warnings = Log::default();
        let options = warn_into(&warnings).mode(mode).edge_runtime(is_edge);
        for _ in 0..3 {
            coding(options.clone()).send("search");
        }
        assert_eq!(warnings.all(), vec![EDGE_INIT_WARNING; times]);
    }
    assert!(!toolroute::detect_edge_runtime());
}

#[test]
fn gates_run_in_order_after_the_rules_and_before_approval() {
    let seen = Log::default();
    let options = ["first", "second"].into_iter().fold(Options::new(), |options, gate| {
        let seen = seen.clone();
        options.gate(move |call| {
            seen.push(format!("{gate} {}", call.name()));
            let allowed = call.name() != "cancel";
            async move { allowed.then_some(()).ok_or_else(|| "over\nbudget".to_owned()) }
        })
    });
    let mut run = shop().with_options(options);
    run.expect(&[(CANCEL_A, "requires"), (READ_A, "ok")]);
    assert_refused(&run.send(CANCEL_A), Rule::Gate, &[r"over\nbudget"]);
    assert_eq!(verdict(&now(run.admit(call(CANCEL_A))).unwrap_err()), "gate");
    assert_eq!(seen.all(), ["first get_order", "second get_order", "first cancel", "first cancel"]);
    assert_eq!(run.state().all(), ["get_order"]);
}

#[test]
fn a_gate_sees_the_input_that_the_tool_will_receive() {
    let seen = Log::default();
    let log = seen.clone();
    let mut run = coding(Options::new().gate(move |call| {
        let query = call.input::<Search>().and_then(|input| input.query.as_deref());
        log.push(format!(
            "{} {query:?} {} {:?}",
            call.id(),
            call.input::<Commit>().is_some(),
            call.arguments().map(str::len)
        ));
        async { Ok(()) }
    }));
    run.expect(&[(r#"search {"query":"\u0041"}"#, "ok")]);
    assert_eq!(seen.all(), [r#"search Some("A") false Some(18)"#]);
}

#[test]
fn a_gate_or_a_checkpoint_that_panics_or_fails_stops_the_call_and_uses_no_quota() {
    for (options, rule) in [
        (Options::new().gate(|_| async { quiet_panic() }), "gate"),
        (Options::new().gate(|_| -> std::future::Ready<_> { quiet_panic() }), "gate"),
        (Options::new().checkpoint(|_| async { quiet_panic() }), "checkpoint"),
        (Options::new().checkpoint(|_| async { Err("disk full".to_owned()) }), "checkpoint"),
    ] {
        let mut run = shop().with_options(options);
        run.expect(&[("coupon", rule), ("coupon", rule), ("by_name", rule)]);
        assert!(coding(run.options().clone()).send("search").violation().is_some());
        assert!(run.state().all().is_empty());
        run.with_options(Options::new()).expect(&[("coupon", "ok"); 2]);
    }
}

#[test]
fn a_call_that_is_dropped_in_a_gate_uses_no_quota() {
    let mut run = shop().with_options(Options::new().gate(|_| std::future::pending()));
    assert!(poll_once(run.dispatch(call("coupon"))).is_none());
    assert!(run.state().all().is_empty());
    run.with_options(Options::new()).expect(&[("coupon", "ok"); 2]);
}

#[test]
fn an_observer_sees_how_each_call_goes() {
    let events = Log::default();
    let mut run = coding(observed(&events));
    run.turn(&[
        "commit",
        "search [",
        "search",
        r#"review {"act":"fail"}"#,
        r#"review {"act":"panic"}"#,
    ]);
    poll_once(run.dispatch(call(r#"review {"act":"hang"}"#)));
    run.turn(&["review", "commit"]);
    assert_eq!(
        events.all().join(", "),
        "refused commit, refused search, started search, succeeded search, \
         started review, failed review, started review, interrupted review, \
         started review, interrupted review, started review, succeeded review, \
         started commit, succeeded commit, finished"
    );
}

#[test]
fn an_observer_sees_pauses_and_dropped_permits() {
    let events = Log::default();
    let mut run = shop();
    run.send(READ_A);
    let mut run = run.with_options(observed(&events));
    drop(now(run.admit(call("note"))));
    run.turn(&[CANCEL_A, ASK]);
    now(run.approve(run.pause_id())).unwrap();
    assert_eq!(
        events.all().join(", "),
        "started note, interrupted note, paused cancel, started cancel, succeeded cancel, started ask, paused ask"
    );
}

#[test]
fn an_observer_or_a_sink_that_panics_disturbs_nothing() {
    let events = Log::default();
    let options =
        observed(&events).observe(|_| quiet_panic()).mode(Mode::Warn).on_warning(|_| quiet_panic());
    coding(options).expect(&[("review", "ok")]);
    assert_eq!(events.all(), ["started review", "succeeded review"]);
}

#[test]
fn a_run_resumed_from_a_checkpoint_does_not_repeat_the_call_that_was_running() {
    let saved = Log::default();
    let mut run = shop().with_options(saving(&saved));
    run.turn(&["bogus", READ_A, REFUND_A, "note"]);
    assert_eq!(saved.all().len(), 3, "one for each body");
    let mut resumed = Shop::resume_with(snapshot(&saved.all()[1]), Log::default()).unwrap();
    assert_eq!(
        verdicts(&resumed.cancel_turn()),
        ["unknown_tool", "ok", "interrupted", "cancelled"]
    );
    resumed.expect(&[(REFUND_A, "max_calls")]);
    assert!(resumed.state().all().is_empty());
}

#[test]
fn an_approval_cannot_be_used_again_from_the_checkpoint_before_its_call() {
    let saved = Log::default();
    let mut run = shop().with_options(saving(&saved));
    run.turn(&[READ_A, CANCEL_A]);
    let pause = run.pause_id();
    now(run.approve(pause)).unwrap();
    let mut resumed = Shop::resume_with(snapshot(&saved.all()[1]), Log::default()).unwrap();
    assert!(now(resumed.approve(pause)).is_err());
    assert_eq!(verdicts(&resumed.cancel_turn()), ["ok", "interrupted"]);
}
