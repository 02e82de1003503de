//! Stored runs under the rules of format version 2: rules that are added, replicas that lack them, and
//! the files under `fixtures/*/v2`, which are never rewritten.

use serde::{Deserialize, Serialize};
use toolroute::{Graph, GraphBuilder, Rule, Run, Status, router, tool};

use crate::support::*;

fn tools() -> GraphBuilder {
    any_order("test edit pay")
}

/// Routers that lack the new rules: one counts nothing, one counts calls, one counts them by key.
fn older() -> [Graph; 3] {
    let counting =
        |limit| ["test", "edit", "pay"].into_iter().fold(tools(), |to, it| to.max_calls(it, limit));
    [tools(), counting("99"), counting("99 per id")].map(|it| it.build().unwrap())
}

const TEST: &str = r#"test {"id":1}"#;
const EDIT: &str = r#"edit {"id":1}"#;
const PAY: &str = r#"pay {"id":1,"n":1}"#;

fn after(mut run: Run<Graph>, calls: &[&str]) -> Run<Graph> {
    calls.iter().for_each(|text| expect_settled(&mut run, &[(text, "ok")]));
    run
}

fn under(builder: &GraphBuilder, run: &Run<Graph>, clock: &Clock) -> Run<Graph> {
    moved_to(builder.clone().build().unwrap(), run).with_options(clock.options())
}

fn version(stored: impl Serialize) -> serde_json::Value {
    serde_json::json!(stored)["version"].clone()
}

#[test]
fn only_what_uses_something_new_is_written_as_version_2() {
    for graph in older() {
        let run = after(graph.run().with_options(Clock::default().options()), &[TEST, EDIT, PAY]);
        assert_eq!([version(&graph), version(run.snapshot())], [1, 1]);
    }
    for (builder, runs) in [
        (tools().requires("pay", "test since edit"), 2),
        (tools().requires("pay", "test within 1h"), 2),
        (tools().requires("pay", "test(id, output = n)"), 2),
        (tools().not_after("pay", "test(output[*] = n) else approval").tool("end", []), 2),
        (tools().must_call("test after edit"), 2),
        (tools().max_attempts("pay", "3"), 2),
        (tools().max_sum("pay", "3 of n"), 2),
        (tools().max_calls("pay", "3 else approval"), 1),
        (tools().check("pay", "is_fine", |_| Ok(())), 1),
    ] {
        let graph = builder.build().unwrap();
        let mut run = graph.run();
        for text in [EDIT, TEST, PAY] {
            settle(&mut run, text, "1");
        }
        assert_eq!([version(&graph), version(run.snapshot())], [2, runs], "{}", graph.to_dot());
    }
}

#[test]
fn an_added_since_or_within_is_unmet_until_its_call_succeeds_again() {
    for old in older() {
        for rule in
            ["test since edit", "test(id) since edit(id)", "test within 1h", "test(id) within 1h"]
        {
            let run = after(old.run(), &[EDIT, TEST]);
            let mut run = under(&tools().requires("pay", rule), &run, &Clock::default());
            assert_eq!(run.legal(), ["test", "edit"]);
            expect_settled(&mut run, &[(PAY, "requires"), (TEST, "ok"), (PAY, "ok")]);
        }
    }
}

#[test]
fn an_added_after_is_owed_if_its_cause_may_have_run() {
    let new = tools().must_call("test after edit");
    for old in older() {
        let mut run = after(old.run(), &[PAY]);
        fail(&mut run, EDIT);
        assert_eq!(under(&new, &run, &Clock::default()).check_finish(), Ok(()));
        let mut run = under(&new, &after(run, &[EDIT, TEST]), &Clock::default());
        assert_eq!(run.check_finish().unwrap_err().rule(), Rule::MustCall);
        assert_eq!(after(run, &[TEST]).check_finish(), Ok(()));
    }
}

#[test]
fn unrecorded_amounts_use_up_an_added_sum_for_each_key_that_may_have_had_them() {
    let new = tools().max_sum("pay", "500 of n per id");
    for (old, other_key) in older().into_iter().zip(["max_sum", "max_sum", "ok"]) {
        after(under(&new, &after(old.run(), &[TEST]), &Clock::default()), &[PAY]);
        let mut run = under(&new, &after(old.run(), &[PAY]), &Clock::default());
        assert_says(
            reason(&mut run, PAY),
            &["nothing is left (counting calls whose effect is not known"],
        );
        expect_settled(&mut run, &[(r#"pay {"id":2,"n":1}"#, other_key)]);
    }
}

#[test]
fn untimed_calls_date_from_the_first_resume() {
    for new in
        [tools().max_calls("pay", "1 per id within 1m"), tools().max_sum("pay", "9 of n within 1m")]
    {
        for old in older() {
            let clock = Clock::default();
            clock.set(1000);
            let first = under(&new, &after(old.run(), &[PAY]), &clock);
            clock.set(1059);
            let mut run = under(&new, &first, &clock);
            assert_says(reason(&mut run, PAY), &["again in 1s"]);
            clock.set(1060);
            expect_settled(&mut run, &[(PAY, "ok")]);
        }
    }
}

#[test]
fn earlier_failures_are_not_attempts_and_earlier_successes_are() {
    let new = tools().max_attempts("pay", "2");
    for (old, left) in older().into_iter().zip(["max_attempts", "ok", "ok"]) {
        let mut run = old.run();
        fail(&mut run, PAY);
        after(under(&new, &run, &Clock::default()), &[PAY, PAY]);
        let mut run = under(&new, &after(run, &[PAY]), &Clock::default());
        expect_settled(&mut run, &[(PAY, left), (PAY, "max_attempts")]);
    }
}

#[test]
fn a_replica_that_lacks_a_rule_keeps_its_record_and_what_it_runs_counts_against_it() {
    let fresh = tools().requires("pay", "test(id) since edit(id)");
    for (new, before, meanwhile, verdict) in [
        (&fresh, &[EDIT, TEST][..], EDIT, "requires"),
        (&fresh, &[TEST], EDIT, "requires"),
        (&fresh, &[TEST], TEST, "requires"),
        (&tools().requires("pay", "test within 1m"), &[TEST], TEST, "ok"),
        (&tools().max_sum("pay", "500 of n per id"), &[PAY], PAY, "max_sum"),
        (&tools().max_attempts("pay", "2"), &[PAY], PAY, "max_attempts"),
        (&tools().max_calls("pay", "2 per id within 1m"), &[PAY], PAY, "max_calls"),
        (&tools().max_calls("pay", "3 per id within 1m"), &[PAY], PAY, "ok"),
    ] {
        for old in older() {
            let clock = Clock::default();
            let run =
                after(new.clone().build().unwrap().run().with_options(clock.options()), before);
            let replica = moved_to(old.clone(), &run);
            expect_settled(&mut under(new, &replica, &clock), &[(PAY, "ok")]);
            let replica = moved_to(old.clone(), &moved_to(old, &after(replica, &[meanwhile])));
            expect_settled(&mut under(new, &replica, &clock), &[(PAY, verdict)]);
        }
    }
}

#[test]
fn a_failure_on_such_a_replica_is_an_attempt_and_spoils_but_voids_nothing() {
    let new = tools().requires("pay", "test since edit").max_attempts("pay", "2");
    for old in older() {
        for (failed, verdict) in [(EDIT, "ok"), (TEST, "requires"), (PAY, "max_attempts")] {
            let run = after(new.clone().build().unwrap().run(), &[EDIT, TEST, PAY]);
            let mut replica = moved_to(old.clone(), &run);
            fail(&mut replica, failed);
            expect_settled(&mut under(&new, &replica, &Clock::default()), &[(PAY, verdict)]);
        }
    }
}

#[test]
fn a_limit_that_changes_keeps_its_total_and_a_window_that_changes_assumes_the_worst() {
    let (clock, sum) = (Clock::default(), |rule| tools().max_sum("pay", rule));
    let run =
        after(sum("5 of n within 1m").build().unwrap().run().with_options(clock.options()), &[PAY]);
    expect_settled(
        &mut under(&sum("2 of n within 1m"), &run, &clock),
        &[(PAY, "ok"), (PAY, "max_sum")],
    );
    expect_settled(&mut under(&sum("5 of n within 1h"), &run, &clock), &[(PAY, "max_sum")]);
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Seen {
    frozen: Vec<u32>,
}

impl Seen {
    fn keep(&mut self, input: &FreezeInput, (): &()) {
        self.frozen.push(input.id);
    }

    fn is_open(&self, input: &SendInput) -> Result<(), &'static str> {
        if self.frozen.contains(&input.id) { Err("it is frozen") } else { Ok(()) }
    }
}

#[tool(next = any, max_attempts = 3 per id)]
fn verify(id: u32) -> u32 {
    id
}

#[tool(next = any, read_only)]
fn payees(id: u32) -> Vec<u32> {
    vec![id + 10, id + 20]
}

#[tool(next = any, remember = Seen::keep)]
#[allow(unused_variables)]
fn freeze(id: u32) {}

#[tool(
    next = any,
    requires = [Verify(id) within "10m" since Freeze(id), Payees(id, output[*] = to[*]) else approval],
    max_calls = 3 within "1h",
    max_sum = 99.5 of dollars per id within "1d",
    check = [Seen::is_open],
)]
#[allow(unused_variables)]
fn send(id: u32, to: Vec<u32>, dollars: f64) {}

#[tool(next = [], requires = [Payees since Freeze])]
fn leave() {}

router! {
    Bank {
        tools = [Verify, Payees, Freeze, Send, Leave],
        must_call = [Payees after Send],
        ensure = [Payees since Freeze before Leave],
        memory = Seen,
    }
}

const VERIFY: &str = r#"verify {"id":1}"#;

fn sending(to: &str, dollars: f64) -> String {
    format!(r#"send {{"id":1,"to":{to},"dollars":{dollars}}}"#)
}

/// The stored run at a second of its own clock. Opening and storing it loses nothing.
fn open(name: &str, second: u64) -> (Run<Bank>, Clock) {
    let clock = Clock::default();
    clock.set(second);
    let run = Bank::resume(snapshot(&fixture(&format!("snapshots/v2/{name}")))).unwrap();
    (run.with_options(clock.options()), clock)
}

#[test]
fn version_2_of_a_history_opens() {
    let (mut run, clock) = open("history", 0);
    assert_eq!(json(&run.saved()), json(&fixture("snapshots/v2/history")));
    assert_eq!(run.memory().frozen, [2]);
    assert_says(
        reason(&mut run, r#"send {"id":2,"to":[],"dollars":1}"#),
        &["`freeze` with id = 2 ran"],
    );
    assert_says(
        reason(&mut run, &sending("[]", 10.0)),
        &["only 9.25 is left (counting", "in 23h 59m"],
    );
    assert!(run.clear_interrupted(&call(&sending("[21]", 50.0))));
    run.expect(&[
        ("leave", "must_call"),
        (&sending("[11,21]", 59.0), "ok"),
        (&sending("[]", 0.25), "ok"),
        (&sending("[]", 0.0), "max_calls"),
    ]);
    clock.set(601);
    run.expect(&[(&sending("[]", 0.0), "requires"), (VERIFY, "ok"), (VERIFY, "max_attempts")]);
}

#[test]
fn version_2_of_a_turn_paused_for_a_waiver_opens() {
    let (mut run, _) = open("waiver", 60);
    assert_says(&run.pause().unwrap().reasons()[0], &["`payees` with id = 1 returning 12"]);
    let outcomes = now(run.approve(run.pause_id())).unwrap();
    assert_eq!(verdicts(&outcomes), ["max_sum", "ok", "check", "ok"]);
    assert_eq!(outcomes[2].violation().unwrap().check(), Some("Seen::is_open"));
}

#[test]
fn version_2_of_a_reserved_step_opens_with_the_time_at_which_it_began() {
    let (mut run, clock) = open("reserved", 660);
    let permit = run.permit().unwrap();
    run.settle(permit, Ok("1".into())).unwrap();
    assert!(run.legal().contains(&"send"));
    clock.set(661);
    run.expect(&[(&sending("[]", 1.0), "requires")]);
}

#[test]
fn version_2_of_a_memory_in_doubt_opens() {
    let (mut run, _) = open("doubt", 60);
    run.expect(&[(&sending("[]", 1.0), "check")]);
    assert!(run.clear_interrupted(&call(r#"freeze {"id":3}"#)));
    run.expect(&[(&sending("[]", 1.0), "ok")]);
}

#[test]
fn version_2_of_a_run_that_an_older_replica_served_opens() {
    let (mut run, _) = open("missed", 60);
    run.expect(&[
        (&sending("[]", 1.0), "requires"),
        (VERIFY, "max_attempts"),
        (r#"verify {"id":3}"#, "ok"),
    ]);
    run.expect(&[(r#"send {"id":3,"to":[],"dollars":1}"#, "max_calls")]);
}

#[test]
fn version_2_of_a_checkpoint_with_two_calls_in_flight_opens() {
    let (mut run, _) = open("together", 60);
    assert_eq!(verdicts(&run.cancel_turn()), ["interrupted", "interrupted", "cancelled"]);
    assert_eq!(run.status(), Status::Ready);
    assert_says(reason(&mut run, "leave"), &["the last call of `payees` may not have succeeded"]);
}

#[test]
fn version_2_of_a_graph_opens() {
    let stored = fixture("graphs/v2/bank");
    assert_eq!(&serde_json::from_str::<Graph>(&stored).unwrap(), Bank::graph());
    assert_eq!(serde_json::json!(Bank::graph()), json(&stored));
}

#[test]
fn a_tally_that_has_lost_a_field_is_an_error() {
    let whole = json(&fixture("snapshots/v2/history"));
    for (tool, record) in whole["guard"]["tools"].as_object().unwrap() {
        for (name, register) in record["registers"].as_object().unwrap() {
            // Counts leave out their zeros, and a lost time can only refuse more.
            let fields = register["rest"].as_object().unwrap().keys().filter(|it| {
                !name.starts_with("count") && !["recent", "began"].contains(&it.as_str())
            });
            for field in fields {
                let mut damaged = whole.clone();
                let rest = &mut damaged["guard"]["tools"][tool]["registers"][name]["rest"];
                rest.as_object_mut().unwrap().remove(field);
                let resumed = Bank::resume(snapshot(&damaged.to_string()));
                assert!(
                    resumed.is_err_and(|it| it.to_string().contains("damaged")),
                    "{tool}, {name}, {field}"
                );
            }
        }
    }
}
