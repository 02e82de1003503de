//! `clear_interrupted` clears the call that it is given, and no other.

use crate::support::*;

const FIRST: &str = r#"edit {"x":1,"n":1}"#;
const OTHER: &str = r#"edit {"x":2,"n":2}"#;

#[test]
fn a_call_that_succeeded_cannot_be_cleared_in_place_of_one_with_another_key() {
    let graph = any_order("test edit push").requires("push", "test(x) since edit(x)");
    let mut run = graph.build().unwrap().run();
    expect_settled(&mut run, &[(FIRST, "ok")]);
    interrupt(&mut run, OTHER);
    assert!(!run.clear_interrupted(&call(FIRST)));
    assert!(run.clear_interrupted(&call(OTHER)));
}

#[test]
fn a_call_is_cleared_though_a_rule_with_within_kept_no_trace_of_it() {
    let graph = any_order("edit push").requires("push", r#"edit(x) within "1h""#);
    let mut run = graph.max_calls("edit", "1").build().unwrap().run();
    interrupt(&mut run, FIRST);
    assert!(run.clear_interrupted(&call(FIRST)));
    expect_settled(&mut run, &[(FIRST, "ok")]);
}

#[test]
fn the_amount_that_leaves_a_window_is_that_of_the_cleared_call() {
    let (clock, graph) =
        (Clock::default(), any_order("edit").max_sum("edit", r#"3 of n within "10s""#));
    let mut run = graph.build().unwrap().run().with_options(clock.options());
    interrupt(&mut run, FIRST);
    interrupt(&mut run, OTHER);
    assert!(run.clear_interrupted(&call(OTHER)));
    expect_settled(&mut run, &[(OTHER, "ok"), (FIRST, "max_sum")]);
}
