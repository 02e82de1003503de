//! `within`: recent calls, sliding windows and the clock.

use std::time::{Duration, SystemTime};

use toolroute::audit::{Record, audit};
use toolroute::{Graph, Options, Rule, Run, Status};

use crate::support::*;

fn window(rule: &str) -> Graph {
    any_order("pay").max_calls("pay", rule).build().unwrap()
}

fn recent(time: &str) -> Graph {
    any_order("verify pay").requires("pay", &format!("verify within {time}")).build().unwrap()
}

fn timed(graph: &Graph) -> (Run<Graph>, Clock) {
    let clock = Clock::default();
    (graph.run().with_options(clock.options()), clock)
}

/// Makes a call that begins now and ends at the second `end`.
fn run_until(run: &mut Run<Graph>, text: &str, clock: &Clock, end: u64) {
    let permit = now(run.admit(call(text))).unwrap();
    clock.set(end);
    run.settle(permit, Ok(String::new())).unwrap();
}

#[test]
fn a_success_is_recent_for_exactly_its_time_from_when_it_began() {
    for (time, seconds) in [("45s", 45), ("10m", 600), ("2h", 7200), ("3d", 259_200)] {
        let (mut run, clock) = timed(&recent(time));
        assert_eq!(reason(&mut run, "pay"), "first call `verify`");
        run_until(&mut run, "verify", &clock, 30);
        fail(&mut run, "verify");
        clock.set(seconds);
        expect_settled(&mut run, &[("pay", "ok")]);
        interrupt(&mut run, "verify");
        clock.set(seconds + 1);
        assert_eq!(run.legal(), ["verify"]);
        assert_says(reason(&mut run, "pay"), &[&format!("more than {time} ago")]);
    }
}

#[test]
fn a_call_leaves_a_window_exactly_its_length_after_it_ended() {
    let (mut run, clock) = timed(&window("2 within 1h"));
    run_until(&mut run, "pay", &clock, 100);
    run_until(&mut run, "pay", &clock, 200);
    for (second, wait) in [(200, "58m 20s"), (3699, "1s")] {
        clock.set(second);
        assert!(reason(&mut run, "pay").ends_with(&format!("try this call again in {wait}")));
    }
    clock.set(3700);
    expect_settled(&mut run, &[("pay", "ok")]);
    assert_says(reason(&mut run, "pay"), &["again in 1m 40s"]);
}

#[test]
fn a_wait_is_rounded_up_and_is_not_named_for_an_amount_that_never_fits() {
    let at = |millis| Options::new().clock(move || second(0) + Duration::from_millis(millis));
    let graph = any_order("pay").max_sum("pay", "5 of n within 10s").build().unwrap();
    let mut run = graph.run().with_options(at(0));
    expect_settled(&mut run, &[(r#"pay {"n":4}"#, "ok")]);
    let mut run = run.with_options(at(9_999));
    assert_says(reason(&mut run, r#"pay {"n":5}"#), &["again in 1s"]);
    assert!(reason(&mut run, r#"pay {"n":6}"#).ends_with("this call alone is above that"));
}

#[test]
fn a_run_that_only_has_to_wait_is_ready_and_offers_nothing_meanwhile() {
    let (mut run, clock) = timed(&window("1 within 1m"));
    expect_settled(&mut run, &[("pay", "ok")]);
    assert_eq!((run.status(), run.legal()), (Status::Ready, vec![]));
    assert_refused(&run.send("pay"), Rule::MaxCalls, &["again in 1m. No tool is legal now."]);
    clock.set(60);
    assert_eq!(run.legal(), ["pay"]);
    interrupt(&mut run, "pay");
    assert_eq!((run.status(), run.legal()), (Status::Ready, vec![]));

    let both = any_order("pay").max_calls("pay", "1 within 1m").max_attempts("pay", "1");
    let (mut run, _) = timed(&both.build().unwrap());
    expect_settled(&mut run, &[("pay", "ok")]);
    assert_eq!(run.status(), Status::Stuck);
}

#[test]
fn time_never_runs_backwards_even_across_a_snapshot() {
    let (mut run, clock) = timed(&recent("1m"));
    expect_settled(&mut run, &[("verify", "ok")]);
    clock.set(61);
    expect_settled(&mut run, &[("pay", "requires")]);
    clock.set(0);
    let resumed = moved_to(recent("1m"), &run).with_options(clock.options());
    for mut run in [run, resumed] {
        expect_settled(&mut run, &[("pay", "requires")]);
    }
}

#[test]
fn the_default_clock_is_the_systems() {
    let two_hours_ago = Options::new().clock(|| SystemTime::now() - Duration::from_secs(7200));
    for (time, verdict) in [("1h", "requires"), ("1d", "ok")] {
        let mut run = recent(time).run().with_options(two_hours_ago.clone());
        expect_settled(&mut run, &[("verify", "ok")]);
        expect_settled(&mut run.with_options(Options::new()), &[("pay", verdict)]);
    }
}

#[test]
fn with_no_time_to_be_had_only_calls_under_such_a_rule_are_refused() {
    let before_1970 = || SystemTime::UNIX_EPOCH - Duration::from_secs(1);
    for options in [Options::new().clock(|| quiet_panic()), Options::new().clock(before_1970)] {
        let windowed = any_order("verify pay").max_calls("pay", "1 within 1m else approval");
        for graph in [recent("1m"), recent("1m else approval"), windowed.build().unwrap()] {
            let mut run = graph.run().with_options(options.clone());
            expect_settled(&mut run, &[("verify", "ok")]);
            assert_eq!(run.legal(), ["verify"]);
            assert_eq!(
                reason(&mut run, "pay"),
                "one of its rules needs the time, which is not known"
            );
        }
    }
}

#[test]
fn an_audit_reports_a_call_with_no_time_and_dates_it_by_the_next_that_has_one() {
    let pay = || Record::succeeded(call("pay"), "");
    let found =
        audit(&window("1 within 1m"), [pay(), pay().at(second(500)), pay().at(second(560)), pay()]);
    assert_eq!(Vec::from_iter(found.iter().map(|it| it.call())), [0, 1, 3]);
    assert_says(found[0].violation(), &["needs the time"]);
    assert_says(found[1].violation(), &["again in 1m"]);
    assert_says(found[2].violation(), &["needs the time"]);
}

#[test]
fn a_window_drops_the_keys_and_calls_that_have_left_it() {
    let (graph, clock) = (window("2 per id within 10s"), Clock::default());
    let options = clock.added_to(Options::new().max_keys(10));
    let mut run = graph.run().with_options(options.clone());
    for id in 0..500 {
        clock.set(id);
        expect_settled(&mut run, &[(&format!(r#"pay {{"id":{id}}}"#), "ok")]);
        if id % 100 == 50 {
            run = moved_to(graph.clone(), &run).with_options(options.clone());
        }
    }
    assert_eq!(run.saved().matches(r#""at""#).count(), 10);
    expect_settled(&mut run, &[(r#"pay {"id":500}"#, "key_limit")]);

    let (mut run, clock) = timed(&window("2 within 10s"));
    for call in 0..500 {
        clock.set(5 * call);
        expect_settled(&mut run, &[("pay", "ok")]);
    }
    assert_eq!(run.saved().matches(r#""at""#).count(), 2);
}

#[test]
fn a_check_that_died_with_its_process_gives_back_its_key() {
    let graph = any_order("verify pay").requires("pay", "verify(id) within 1m").build().unwrap();
    let mut run = graph.run();
    interrupt(&mut run, r#"verify {"id":1}"#);
    let mut run = moved_to(graph, &run).with_options(Options::new().max_keys(1));
    expect_settled(&mut run, &[(r#"verify {"id":2}"#, "ok")]);
}

#[test]
fn a_router_with_no_within_never_reads_the_clock() {
    let builder = any_order("read pay").requires("pay", "read since pay").max_sum("pay", "5 of n");
    for (limit, is_read) in [("9", false), ("9 within 1d", true)] {
        let (graph, reads) =
            (builder.clone().max_attempts("pay", limit).build().unwrap(), Log::default());
        let log = reads.clone();
        let options = Options::new().clock(move || {
            log.push("now");
            second(0)
        });
        let mut run = graph.run().with_options(options.clone());
        expect_settled(
            &mut run,
            &[("read", "ok"), (r#"pay {"n":1}"#, "ok"), (r#"pay {"n":1}"#, "requires")],
        );
        interrupt(&mut run, "read");
        let run = moved_to(graph, &run).with_options(options);
        assert_eq!((run.status(), run.legal()), (Status::Ready, vec!["read"]));
        assert_eq!(!reads.all().is_empty(), is_read);
    }
}

#[test]
fn a_call_that_is_recent_enough_when_its_turn_begins_is_not_premature() {
    let graph = any_order("verify pay").requires("pay", r#"verify within "10s""#).build().unwrap();
    let mut run = graph.run().with_options(toolroute::Options::new().legal_at_turn_start(true));
    expect_settled(&mut run, &[("verify", "ok")]);
    assert_eq!(verdicts(&run.turn(&["pay"])), ["pending"]);
}

#[test]
fn a_window_is_empty_long_after_its_last_call() {
    let (clock, graph) = (Clock::default(), any_order("pay").max_calls("pay", r#"1 within "10s""#));
    let mut run = graph.build().unwrap().run().with_options(clock.options());
    expect_settled(&mut run, &[("pay", "ok"), ("pay", "max_calls")]);
    clock.set(25);
    expect_settled(&mut run, &[("pay", "ok")]);
}
