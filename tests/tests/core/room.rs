//! Keys take room under `max_keys` while a rule needs them, and no longer.

use toolroute::{Graph, GraphBuilder, Options, Run, Status};

use crate::support::*;

fn with_room(graph: GraphBuilder, keys: usize, clock: &Clock) -> Run<Graph> {
    graph.build().unwrap().run().with_options(clock.added_to(Options::new().max_keys(keys)))
}

#[test]
fn a_key_that_has_left_its_window_makes_room_before_the_next_call() {
    for later in [10, 25] {
        let (clock, graph) =
            (Clock::default(), any_order("pay").max_calls("pay", r#"1 per x within "10s""#));
        let mut run = with_room(graph, 1, &clock);
        expect_settled(&mut run, &[(r#"pay {"x":1}"#, "ok"), (r#"pay {"x":2}"#, "key_limit")]);
        clock.set(9);
        assert_eq!((run.legal(), run.status()), (vec![], Status::Ready));
        clock.set(later);
        assert_eq!(run.legal(), ["pay"]);
        expect_settled(&mut run, &[(r#"pay {"x":2}"#, "ok")]);
    }
}

#[test]
fn room_that_a_window_will_free_is_counted_for_tools_that_have_none() {
    let graph = any_order("pay find").max_calls("pay", r#"1 per x within "10s""#);
    let clock = Clock::default();
    let mut run = with_room(graph.not_after("pay", "find(output = x)"), 1, &clock);
    expect_settled(&mut run, &[(r#"pay {"x":1}"#, "ok")]);
    assert!(run.legal().is_empty());
    clock.set(11);
    assert_eq!(run.legal(), ["pay", "find"]);
}

#[test]
fn a_tool_whose_own_keys_are_not_kept_needs_no_room() {
    let graph = any_order("ship cancel").not_after("cancel", "ship(x)");
    let mut run = with_room(graph, 0, &Clock::default());
    assert_eq!(run.legal(), ["cancel"]);
    expect_settled(&mut run, &[(r#"cancel {"x":1}"#, "ok")]);
}

fn verified() -> Run<Graph> {
    let graph = any_order("verify pay").read_only("verify");
    with_room(graph.requires("pay", r#"verify(x) within "10s""#), 1, &Clock::default())
}

#[test]
fn a_failed_call_gives_back_the_room_of_a_key_that_needed_its_success() {
    let mut run = verified();
    fail(&mut run, r#"verify {"x":1}"#);
    expect_settled(&mut run, &[(r#"verify {"x":2}"#, "ok"), (r#"verify {"x":3}"#, "key_limit")]);
}

#[test]
fn a_running_call_keeps_its_room_from_the_calls_beside_it() {
    let mut run = verified();
    let _running = now(run.admit(call(r#"verify {"x":1}"#))).unwrap();
    assert!(run.admit_beside(call(r#"verify {"x":2}"#)).is_none());
    assert!(run.admit_beside(call(r#"verify {"x":1}"#)).is_some());
}
