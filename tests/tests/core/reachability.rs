//! Graph checks whose answer depends on what was checked before, or on a rule's place among others.

use toolroute::{Graph, GraphBuilder};

use crate::support::*;

/// `a -> v -> b -> c`, and back to `a`.
fn ring() -> GraphBuilder {
    let edges = [("a", "v"), ("v", "b"), ("b", "c"), ("c", "a")];
    edges
        .into_iter()
        .fold(Graph::builder("Ring"), |it, (from, to)| it.tool(from, [to]))
        .entry(["a"])
}

#[test]
fn a_path_that_meets_a_plain_rule_does_not_vouch_for_one_with_since() {
    let plain = || ring().requires("b", "a");
    assert!(plain().requires("c", "a").build().is_ok());
    assert_says(plain().requires("c", "a since v").build().unwrap_err(), &["`c` can never run"]);
}

#[test]
fn an_ensure_with_since_relies_on_no_voider_that_has_a_key_or_is_another_tool() {
    let graph = |rule| any_order("a v w c").requires("c", rule).ensure("a since v", "c").build();
    assert!(graph("a since v").is_ok());
    for rule in ["a since v(x)", "a since w"] {
        assert_says(graph(rule).unwrap_err(), &["`c` can run without `a` since `v`"]);
    }
}

#[test]
fn only_an_ensure_with_since_adds_a_rule_wherever_it_stands_among_the_routers() {
    let graph = ring().must_call("v").ensure("a", "b").ensure("b since v", "c").build().unwrap();
    let mut run = graph.run();
    expect_settled(&mut run, &[("a", "ok"), ("v", "ok"), ("b", "ok"), ("c", "ok")]);

    let graph = Graph::builder("Tested").tool("edit", ["test"]).tool("test", ["edit", "push"]);
    let graph = graph.tool("push", []).entry(["edit"]).must_call("edit");
    let mut run = graph.ensure("test since edit", "push").build().unwrap().run();
    expect_settled(&mut run, &[("edit", "ok"), ("test", "ok")]);
    interrupt(&mut run, "edit");
    expect_settled(&mut run, &[("push", "requires")]);
}

#[test]
fn an_error_names_the_routers_rule_that_is_at_fault() {
    for rule in ["b after b", "missing"] {
        let error = ring().must_call("a").must_call(rule).must_call("c").build().unwrap_err();
        assert_eq!(error.rule(), Some(rule), "{error}");
    }
}

#[test]
fn else_approval_is_blamed_for_a_broken_ensure_only_if_it_is_there() {
    let error = any_order("a c").not_after("c", "a else approval").ensure("a", "c").build();
    assert_says(error.unwrap_err(), &["make `c` require `a`"]);
}

#[test]
fn graphs_with_checks_are_equal_only_if_they_share_the_functions() {
    let graph = |verdict: bool| {
        let check = move |_: &_| verdict.then_some(()).ok_or(String::new());
        any_order("a").check("a", "is_fine", check).build().unwrap()
    };
    let one = graph(true);
    assert_ne!(one, graph(false));
    let builder = any_order("a").check("a", "is_fine", |_: &_| Ok(()));
    assert_eq!(builder.clone().build().unwrap(), builder.build().unwrap());
}
