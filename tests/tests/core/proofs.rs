//! Where the checks on a graph draw the line, and the paths that their errors show.

use toolroute::{Graph, GraphBuilder};

use crate::support::assert_says;

/// `"a: b c; b: any; c:; d: anytime"`. The first tool is the only entry.
fn graph(text: &str) -> GraphBuilder {
    let tools = || text.split("; ").map(|tool| tool.split_once(':').unwrap());
    let builder = Graph::builder("G").entry(tools().take(1).map(|(name, _)| name));
    tools().fold(builder, |builder, (name, next)| match next.trim() {
        "any" => builder.tool_any(name),
        "anytime" => builder.tool_anytime(name),
        listed => builder.tool(name, listed.split_whitespace()),
    })
}

/// `t0 -> t1 -> ...`, and from the last tool back to `t0`.
fn ring(tools: usize) -> GraphBuilder {
    let tools: Vec<_> = (0..tools).map(|n| format!("t{n}: t{}", (n + 1) % tools)).collect();
    graph(&tools.join("; "))
}

#[track_caller]
fn refused(builder: GraphBuilder, says: &str) {
    assert_says(builder.build().unwrap_err(), &[says]);
}

#[track_caller]
fn accepted(builder: GraphBuilder) {
    builder.build().unwrap();
}

#[test]
fn every_ensure_of_a_graph_is_proved_and_not_only_the_first() {
    let pairs = [("t0", "t1"), ("t1", "t2"), ("t0", "t3"), ("t2", "t3")];
    let ensure = |broken: usize| {
        pairs.iter().enumerate().fold(ring(4), |builder, (at, (before, after))| {
            match at == broken {
                true => builder.ensure(after, before),
                false => builder.ensure(before, after),
            }
        })
    };
    accepted(ensure(pairs.len()));
    for (at, (before, after)) in pairs.iter().enumerate() {
        refused(ensure(at), &format!("`{before}` can run without `{after}`"));
    }
}

#[test]
fn an_ensure_is_broken_by_a_path_through_any_anytime_or_a_tool_that_had_to_wait() {
    let open = || graph("a: b x; b: any; x: c; c:");
    refused(open().ensure("x", "c"), "start -> a -> b -> c;");
    refused(graph("a: a; b: anytime").ensure("a", "b"), "start -> b;");
    let waiting = || graph("a: c b; c: d; d:; b: e; e: a; x: anytime").requires("c", "e");
    refused(waiting().ensure("x", "d"), "`d` can run without `x`");
    accepted(waiting().ensure("b", "d"));
}

#[test]
fn must_call_proves_an_ensure_only_for_a_terminal_tool() {
    let open = || graph("a: any; b: any; c: any; end:").must_call("b").must_call("c");
    accepted(open().ensure("b", "end").ensure("c", "end"));
    refused(open().ensure("b", "c"), "`c` can run without `b`");
    accepted(graph("a: end; end:").must_call("end"));
}

#[test]
fn a_long_path_is_shown_by_its_ends() {
    refused(
        ring(13).ensure("t12", "t11"),
        ": start -> t0 -> t1 -> t2 -> t3 -> t4 -> t5 -> t6 -> t7 -> t8 -> t9 -> t10 -> t11;",
    );
    refused(
        ring(21).ensure("t20", "t19"),
        ": start -> t0 -> t1 -> t2 -> t3 -> t4 -> t5 -> ... -> t14 -> t15 -> t16 -> t17 -> t18 -> t19;",
    );
}

#[test]
fn a_path_goes_through_what_a_tool_requires_if_the_edges_allow_that() {
    let broken = |text: &str| graph(&format!("{text}; x: anytime")).ensure("x", "c");
    let open = || broken("a: b c; b: c; c:");
    refused(open().requires("c", "b"), "start -> a -> b -> c;");
    refused(open().requires("c", "a").requires("c", "b"), "start -> a -> b -> c;");
    refused(open().not_after("c", "b"), "start -> a -> c;");
    refused(broken("a: b c; b: a; c:").requires("c", "b"), "start -> a -> c;");
}

#[test]
fn a_stale_path_runs_the_prerequisite_before_what_voids_it() {
    let stale = |text| graph(text).requires("c", "t").ensure("t since e", "c");
    refused(stale("e: any; t: any; c:"), ": start -> e -> t -> e -> c;");
    refused(stale("a: e t; e: c; t: x; x: e; c:"), ": start -> a -> t -> x -> e -> c;");
    refused(stale("a: e; e: c; t: anytime; c:"), ": start -> a -> t -> e -> c;");
    refused(stale("a: c; e: anytime; t: anytime; c:"), ": start -> a -> t -> e -> c;");
    refused(stale("a: c t; t: x; x: c; e: anytime; c:"), ": start -> a -> t -> x -> e -> c;");
}

#[test]
fn a_rule_that_would_close_the_path_but_for_else_approval_is_pointed_out() {
    let open = |rule| graph("e: any; t: any; c:").requires("c", rule);
    const WAIVED: &str = "remove `else approval` where `c` requires `t`";
    refused(open("t else approval").ensure("t", "c"), WAIVED);
    refused(open("t since e else approval").ensure("t since e", "c"), WAIVED);
    refused(open("t else approval").ensure("t since e", "c"), "make `c` require `t since e`");
    refused(open("t | e else approval").ensure("t", "c"), "make `c` require `t`");
}

#[test]
fn a_cycle_of_requires_is_spelt_out_and_a_long_one_is_cut_short() {
    let cycle = |tools: usize| {
        let name = |n: usize| format!("t{}", n % tools);
        (0..tools).fold(ring(tools), |builder, n| builder.requires(&name(n), &name(n + 1)))
    };
    refused(cycle(2), "cycle: `t0` requires `t1`, which requires `t0`. Remove");
    refused(cycle(10), "`t5`, which requires `t6`, ..., which requires `t0`. Remove");
}

#[test]
fn the_tool_that_is_blamed_is_the_one_that_cuts_off_the_others() {
    refused(graph("a: a; b: a; c: a"), "no path reaches `b`");
    refused(
        graph("a: d; b:; c:; d: b c").requires("d", "b | c"),
        "`d` requires `b` or `c`, which can never come first",
    );
}

#[test]
fn each_requires_needs_an_alternative_from_which_the_edges_lead_on() {
    // Every tool can run, but nothing leads from `side` or `far` to `goal`.
    let forked = || graph("a: side b; side: far; far: far; b: c; c: goal; goal: goal");
    accepted(forked().requires("goal", "side | far | b").requires("goal", "a"));
    accepted(forked().requires("far", "a").requires("goal", "a").not_after("goal", "side"));
    refused(forked().requires("goal", "side | far"), "requires `side` or `far`, which");
    refused(forked().requires("goal", "a").requires("goal", "side"), "requires `side`, which");
    refused(forked().requires("goal", "side").requires("goal", "a"), "requires `side`, which");
    refused(forked().requires("goal", "goal | side"), "can never come first");
    accepted(graph("a: b; b:; aside: anytime").requires("b", "aside"));
}

#[test]
fn requires_and_not_after_clash_only_if_they_watch_the_same_call() {
    let rules = |requires: &str, not_after: &str| {
        let builder = graph("a: any; b: any; c: any").requires("c", requires);
        builder.not_after("c", "c").not_after("c", not_after)
    };
    for (requires, not_after) in [("a", "a"), ("a(id)", "a"), ("a(id)", "a(id)")] {
        refused(rules(requires, not_after), "in both its `requires` and its `not_after`");
    }
    for (requires, not_after) in [
        ("a", "b"),
        ("a | b", "a"),
        ("a", "a(id)"),
        ("a(id)", "a(other = id)"),
        ("a(id)", "a(id = other)"),
    ] {
        accepted(rules(requires, not_after));
    }
}

#[test]
fn a_graph_of_any_small_size_has_exactly_its_tools_and_edges() {
    for tools in 1..20 {
        let graph = ring(tools).build().unwrap();
        for (from, to) in (0..tools).flat_map(|from| (0..40).map(move |to| (from, to))) {
            let allowed = graph.allows(Some(&format!("t{from}")), &format!("t{to}"));
            assert_eq!(allowed, to == (from + 1) % tools, "t{from} -> t{to} of {tools}");
        }
    }
}

#[test]
fn a_graph_may_have_65_000_tools_and_no_more() {
    let largest = ring(65_000);
    refused(largest.clone().tool_anytime("extra"), "more than 65,000 tools");
    let graph = largest.build().unwrap();
    assert!(graph.allows(Some("t64999"), "t0") && graph.allows(Some("t64998"), "t64999"));
    assert!(!graph.allows(Some("t64999"), "t1") && !graph.allows(None, "t64999"));
}
