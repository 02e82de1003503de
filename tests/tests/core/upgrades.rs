//! Runs that were stored under one version of a router and resumed under another.

use toolroute::{Graph, GraphBuilder, Run, Status, router, tool};

use crate::coding::Coding;
use crate::shop::{self, ACCEPT, Editor, Note, REJECT, logged};
use crate::support::*;

fn old() -> GraphBuilder {
    Graph::builder("Shop").tool_any("read").tool_any("refund").tool_any("ship").tool_any("note")
}

fn attempt(run: &mut Run<Graph>, text: &str) -> String {
    settle(run, text, "done")
}

fn after(builder: GraphBuilder, calls: &[&str]) -> Run<Graph> {
    let mut run = builder.build().unwrap().run();
    for text in calls {
        assert_eq!(attempt(&mut run, text), "ok");
    }
    run
}

fn under(builder: GraphBuilder, run: &Run<Graph>) -> Run<Graph> {
    Run::resume(builder.build().unwrap(), snapshot(&run.saved()), ()).unwrap()
}

const READ: &str = r#"read {"id":1}"#;
const REFUND: &str = r#"refund {"id":1}"#;
const OTHER_REFUND: &str = r#"refund {"id":2}"#;

#[test]
fn a_new_limit_refuses_a_tool_that_ran_uncounted() {
    let stored = after(old(), &[REFUND, "note"]);
    for limit in ["5", "1 per id"] {
        let mut run = under(old().max_calls("refund", limit).max_calls("ship", "1"), &stored);
        assert_eq!(attempt(&mut run, OTHER_REFUND), "max_calls");
        assert!(!run.clear_interrupted(&call(OTHER_REFUND)));
        assert_eq!(["ship", "ship"].map(|text| attempt(&mut run, text)), ["ok", "max_calls"]);
    }
}

#[test]
fn a_new_not_after_refuses_only_if_the_watched_tool_ran() {
    for (calls, expected) in [(&["ship", "note"][..], "not_after"), (&["note"], "ok")] {
        for rule in ["ship", "ship(id)"] {
            assert_eq!(
                attempt(&mut under(old().not_after("refund", rule), &after(old(), calls)), REFUND),
                expected
            );
        }
    }
}

#[test]
fn a_call_that_failed_is_not_held_against_a_new_rule_unless_an_earlier_one_succeeded() {
    for (calls, expected) in [(&["note"][..], "ok"), (&["ship", "note"], "not_after")] {
        let mut stored = after(old(), calls);
        let permit = now(stored.admit(call("ship"))).unwrap();
        stored.settle(permit, Err("no".into())).unwrap();
        assert_eq!(
            attempt(&mut under(old().not_after("refund", "ship"), &stored), REFUND),
            expected
        );
    }
}

#[test]
fn a_new_requires_or_must_call_asks_for_the_call_again() {
    let stored = after(old(), &[READ, "note"]);
    for rule in ["read", "read(id)"] {
        let mut run = under(old().requires("refund", rule), &stored);
        assert_eq!(
            [REFUND, READ, REFUND].map(|text| attempt(&mut run, text)),
            ["requires", "ok", "ok"]
        );
    }
    assert!(under(old().must_call("read"), &stored).check_finish().is_err());
    assert!(under(old().must_call("note"), &stored).check_finish().is_ok(), "the run stands on it");
}

#[test]
fn calls_that_were_counted_without_a_key_count_against_every_key() {
    let stored = after(old().max_calls("refund", "9"), &[REFUND]);
    let mut run = under(old().max_calls("refund", "2 per id"), &stored);
    assert_eq!([OTHER_REFUND; 2].map(|text| attempt(&mut run, text)), ["ok", "max_calls"]);
}

#[test]
fn a_stay_on_a_replica_without_the_rule_or_the_tool_frees_no_quota() {
    let new = || old().max_calls("refund", "1 per id");
    let stored = after(new(), &[REFUND, "note"]);
    for replica in [old(), old().max_calls("refund", "9"), Graph::builder("Shop").tool_any("note")]
    {
        let mut visited = under(replica, &stored);
        attempt(&mut visited, "note");
        assert_eq!(attempt(&mut under(new(), &visited), REFUND), "max_calls");
    }
}

#[test]
fn a_paused_call_must_pass_a_rule_that_was_added_meanwhile() {
    let mut stored = after(old().approval("refund"), &[]);
    assert_eq!(attempt(&mut stored, REFUND), "pending");
    let mut run = under(old().approval("refund").requires("refund", "read"), &stored);
    assert_eq!(verdicts(&now(run.approve(run.pause_id())).unwrap()), ["requires"]);
    assert!(run.permit().is_none());
}

#[test]
fn a_large_router_forgets_no_tool_that_ran() {
    let large = || (0..300).fold(old(), |builder, n| builder.tool_any(&format!("t{n}")));
    let mut stored = after(large(), &["t1", "t70", "t299", "note"]);
    let permit = now(stored.admit(call("t129"))).unwrap();
    stored.settle(permit, Err("no".into())).unwrap();
    for tool in ["t1", "t70", "t299"] {
        assert_eq!(attempt(&mut under(large().max_calls(tool, "1"), &stored), tool), "max_calls");
    }
}

#[test]
fn a_new_limit_is_held_against_no_tool_but_the_one_that_ran() {
    let names: Vec<_> = (0..128).map(|n| format!("t{n}")).collect();
    let large = names.iter().fold(Graph::builder("Large"), |builder, name| builder.tool_any(name));
    let limited = names.iter().fold(large.clone(), |builder, name| builder.max_calls(name, "1"));
    for ran in ["t0", "t2", "t63", "t64", "t65", "t127"] {
        let run = under(limited.clone(), &after(large.clone(), &[ran]));
        assert_eq!(run.legal(), Vec::from_iter(names.iter().filter(|name| *name != ran)));
    }
}

#[test]
fn a_run_that_stands_or_waits_on_a_tool_that_is_gone_is_an_error() {
    let mut paused = after(old().approval("refund"), &["note"]);
    attempt(&mut paused, REFUND);
    let only_note = || Graph::builder("Shop").tool_any("note");
    for (stored, builder, says) in [
        (after(old(), &["ship"]), only_note(), "stands on `ship`, which is no longer a tool"),
        (after(old(), &["ship"]), only_note().tool_anytime("ship"), "now an `anytime` tool"),
        (paused, only_note(), "paused on `refund`, which is no longer a tool"),
    ] {
        assert_says(
            Run::resume(builder.build().unwrap(), stored.snapshot(), ()).unwrap_err(),
            &[says],
        );
    }
}

#[test]
fn a_run_is_finished_if_either_version_says_so() {
    let ending = || Graph::builder("Shop").tool_any("note").tool("ship", []).entry_any();
    assert_eq!(under(ending(), &after(old(), &["ship"])).status(), Status::Finished);
    let mut reopened = under(old(), &after(ending(), &["ship"]));
    assert_eq!(
        (reopened.status(), attempt(&mut reopened, "note").as_str()),
        (Status::Finished, "order")
    );
}

#[test]
fn a_finished_run_starts_no_body_when_its_last_tool_has_gained_successors() {
    let stored = after(Graph::builder("Coding").tool("search", []).entry_any(), &["search"]);
    for options in both_ways() {
        let run = Coding::resume_with(stored.snapshot(), Log::default()).unwrap();
        let mut run = run.with_options(options);
        run.expect(&[("review", "order")]);
        assert!(run.state().all().is_empty());
    }
}

#[test]
fn tools_may_be_added_removed_and_reordered() {
    use shop::{Close, Coupon, GetOrder, Refund, Ship};
    logged! {
        #[tool(anytime, requires = [GetOrder(order_id)])]
        gift(order_id: String) -> () {}
    }
    router! { Later { name = "Shop", tools = [Close, Gift, Note, Coupon, Ship, Refund, GetOrder], entry = any, state = Log } }
    let mut run =
        Later::resume_with(snapshot(&fixture("snapshots/v1/keyed_history")), Log::default())
            .unwrap();
    run.expect(&[
        (shop::REFUND_A, "max_calls"),
        (shop::REFUND_B, "not_after"),
        (r#"gift {"order_id":"B"}"#, "ok"),
    ]);
    let mut back = shop::Shop::resume_with(run.snapshot(), Log::default()).unwrap();
    back.expect(&[(r#"profile {"user_id":"u1"}"#, "ok")]);
}

#[test]
fn a_new_narrow_does_not_trust_a_result_that_it_never_saw() {
    let builder =
        Graph::builder("Editor").tool("draft", ["judge"]).tool("judge", ["draft", "publish"]);
    let stored = after(builder.tool("publish", []), &[REJECT]);
    let mut run = Editor::resume_with(snapshot(&stored.saved()), Log::default()).unwrap();
    run.expect(&[("publish", "order"), ("draft", "ok"), (ACCEPT, "ok"), ("publish", "ok")]);
}
