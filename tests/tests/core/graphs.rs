//! The untyped layer: graphs by name, their errors, their stored form and their drawings.

use serde_json::json;
use toolroute::{Graph, GraphBuilder, Rule, check_transition, legal_next_for};

use crate::coding::Coding;
use crate::shop::{CANCEL_A, Editor, REFUND_A, Shop};
use crate::support::*;

fn coding() -> GraphBuilder {
    let builder =
        Graph::builder("Coding").tool("search", ["review"]).tool("review", ["search", "commit"]);
    builder.tool("commit", []).entry(["search"])
}

fn loose() -> GraphBuilder {
    Graph::builder("G").tool_any("a").tool_any("b")
}

#[test]
fn a_built_graph_equals_the_compiled_one() {
    assert_eq!(&coding().ensure("review", "commit").build().unwrap(), Coding::graph());
    assert_ne!(&coding().build().unwrap(), Coding::graph());
    assert_eq!(Coding::graph().name(), "Coding");
    assert!(Coding::graph().tools().eq(["search", "review", "commit"]));
}

#[test]
fn each_mistake_in_a_graph_gets_an_error_that_names_it() {
    let graph = || Graph::builder("G");
    for (builder, says) in [
        (graph(), "no tools"),
        (graph().tool("a", ["b"]), "`a` has `b` in its `next`, but `b` is not a tool of `G`"),
        (loose().tool_any("a"), "`a` is listed twice"),
        (graph().tool_any(""), "not a valid tool name"),
        (graph().tool_any("a b"), "`a b` is not a valid tool name"),
        (graph().tool_any("a\nb"), r"`a\nb` is not a valid tool name"),
        (graph().tool_any(&"a".repeat(129)), "not a valid tool name"),
        (graph().tool("a", []), "has no entry: every tool is terminal"),
        (loose().entry([]), "`entry` is empty"),
        (loose().entry(["c"]), "`c` is in `entry`"),
        (coding().tool("lost", []), "no path reaches `lost`"),
        (
            coding().entry(["review"]).ensure("search", "commit"),
            "`commit` can run without `search`: start -> review -> commit",
        ),
        (loose().ensure("a", "a"), "cannot come before itself"),
        (loose().ensure("a", "c"), "`c` is in `ensure`"),
        (loose().must_call("c"), "`c` is in `must_call`"),
        (loose().approval("c"), "`c`, which has not been added"),
        (loose().requires("a", "c"), "`a` has `c` in its `requires`"),
        (loose().not_after("a", "c(id)"), "`a` has `c` in its `not_after`"),
        (loose().requires("a", "b").requires("b", "a"), "forms a cycle"),
        (loose().requires("a", "a"), "forms a cycle"),
        (coding().requires("review", "commit"), "can never come first"),
        (
            loose().requires("a", "b(id)").not_after("a", "b"),
            "in both its `requires` and its `not_after`",
        ),
        (loose().tool("c", []).tool("d", []).must_call("c"), "`d` can never run"),
        (loose().max_calls("a", "0"), "limit of 0"),
        (loose().max_calls("a", "often"), "expected a number"),
        (loose().max_calls("a", "1 per output"), "no output yet"),
        (loose().requires("a", "b(id"), "not closed"),
        (loose().requires("a", "b(\"id\")"), "a key is a field name"),
        (loose().requires("a", "b(x[*], y[*])"), "one list"),
    ] {
        let error = builder.build().unwrap_err().to_string();
        assert_says(&error, &[says]);
        assert!(!error.contains('\n'), "{error}");
    }
}

#[test]
fn an_ensure_may_hold_thanks_to_requires_but_not_to_one_alternative() {
    let builder = || loose().tool_any("c").ensure("a", "b");
    assert!(builder().requires("b", "a(id)").build().is_ok());
    assert!(builder().requires("b", "a | c").build().is_err());
}

#[test]
fn successors_come_in_declaration_order_and_an_unknown_tool_has_none() {
    let graph = Editor::graph();
    assert_eq!(legal_next_for(graph, None), ["judge", "note"]);
    assert_eq!(legal_next_for(graph, Some("judge")), ["draft", "publish", "note"]);
    for prev in ["publish", "bogus", "note", ""] {
        assert!(legal_next_for(graph, Some(prev)).is_empty());
        assert!(check_transition(graph, Some(prev), "note").is_err());
    }
    assert_eq!(check_transition(graph, Some("judge"), "publish"), Ok(()));
    assert_eq!(check_transition(graph, None, "bogus").unwrap_err().rule(), Rule::UnknownTool);
}

#[test]
fn a_violation_has_a_fixed_text_and_json_form() {
    let violation = |prev, next| check_transition(Coding::graph(), prev, next).unwrap_err();
    for (prev, next, text) in [
        (Some("search"), "commit", "'commit' called after 'search'; legal next: [review]"),
        (None, "commit", "'commit' called after '<start>'; legal next: [search]"),
        (Some("commit"), "search", "'search' called after 'commit'; legal next: [<terminal>]"),
    ] {
        let error: Box<dyn std::error::Error> = Box::new(violation(prev, next));
        assert_eq!(
            error.to_string(),
            format!("{text} (toolroute@{})", toolroute::TOOLROUTE_VERSION)
        );
    }
    assert_eq!(
        serde_json::to_value(violation(Some("search"), "commit")).unwrap(),
        json!({
            "rule": "order",
            "prev": "search",
            "next": "commit",
            "reason": "it may not follow `search`",
            "legal_next": ["review"],
            "router_version": toolroute::build_router_version(None),
        })
    );
}

#[test]
fn a_large_graph_has_exactly_its_edges_and_short_messages() {
    let names: Vec<_> = (0..300).map(|n| format!("{}{n}", "t".repeat(n % 20 + 1))).collect();
    let next = |n: usize| [(n + 1) % 300, n * 7 % 300];
    let add = |builder: GraphBuilder, n: usize| {
        builder.tool(&names[n], next(n).map(|to| names[to].as_str()))
    };
    let graph = (0..300).fold(Graph::builder("Large"), add).build().unwrap();
    for (from, to) in (0..300).flat_map(|from| (0..300).map(move |to| (from, to))) {
        assert_eq!(graph.allows(Some(&names[from]), &names[to]), next(from).contains(&to));
    }
    let violation = check_transition(&graph, None, "bogus").unwrap_err();
    assert_eq!(violation.legal_next().len(), 300);
    assert_says(violation.to_model_text(), &["and 250 more"]);
}

#[test]
fn a_graph_prints_as_sorted_lines() {
    assert_eq!(
        Coding::graph().to_string(),
        "commit -> (terminal)\nreview -> commit, search\nsearch -> review"
    );
    assert_eq!(
        loose().tool_anytime("Z").build().unwrap().to_string(),
        "Z -> (anytime)\na -> (any)\nb -> (any)"
    );
}

#[test]
fn drawings_show_entries_edges_and_rules() {
    let builder =
        Graph::builder("\"]").tool("read", ["end"]).tool("end", []).requires("end", "read(id)");
    let graph = builder.approval("end").build().unwrap();
    assert_eq!(
        graph.to_mermaid(),
        r#"flowchart TD
    start(("start"))
    t0["read"]
    t1[["end<br>requires read(id)<br>approval"]]
    start --> t0
    t0 --> t1
"#
    );
    assert_eq!(
        graph.to_dot(),
        r#"digraph {
    start [shape=circle, label="start"];
    t0 [shape=box, label="read"];
    t1 [shape=box, peripheries=2, label="end\nrequires read(id)\napproval"];
    start -> t0;
    t0 -> t1;
}
"#
    );
    let rules = [
        "not after ship(id = order_id)",
        "max calls 1 per order_id",
        "must be called",
        "external",
        "anytime",
    ];
    assert_says(Shop::graph().to_mermaid(), &rules);
    assert_says(Shop::graph().to_mermaid(), &["start --> any", "any --> t12"]);
    assert_says(Editor::graph().to_dot(), &["may narrow to [draft]"]);
    assert_says(Coding::graph().to_dot(), &["always after review"]);
}

#[test]
fn stored_graphs_of_version_1_open_as_the_routers_that_wrote_them() {
    for (name, graph) in
        [("coding", Coding::graph()), ("editor", Editor::graph()), ("shop", Shop::graph())]
    {
        let stored = fixture(&format!("graphs/v1/{name}"));
        assert_eq!(&serde_json::from_str::<Graph>(&stored).unwrap(), graph);
        assert_eq!(serde_json::to_value(graph).unwrap(), json(&stored));
    }
}

#[test]
fn a_stored_graph_guards_a_stored_run_of_its_router() {
    let graph: Graph = serde_json::from_str(&fixture("graphs/v1/shop")).unwrap();
    let mut run =
        toolroute::Run::resume(graph, snapshot(&fixture("snapshots/v1/keyed_history")), ())
            .unwrap();
    run.expect(&[
        (REFUND_A, "max_calls"),
        (r#"profile {"user_id":"u2"}"#, "requires"),
        (CANCEL_A, "pending"),
    ]);
    assert_eq!(verdicts(&now(run.approve(run.pause_id())).unwrap()), ["pending"]);
    assert_eq!(verdicts(&now(run.supply(run.pause_id(), Ok("done".into()))).unwrap()), ["ok"]);
}

#[test]
fn a_stored_graph_is_checked_when_it_is_read() {
    let stored = serde_json::to_string(Editor::graph()).unwrap();
    for (from, to, says) in [
        (r#""version":1"#, r#""version":3"#, "format version 3"),
        (r#""narrow""#, r#""narow""#, "narow"),
        (r#""next":[]"#, r#""next":["lost"]"#, "`lost`"),
        (r#""next":[]"#, r#""next":"all""#, "a list of tool names"),
        (r#"[["draft"]]"#, r#"[["judge"]]"#, "not in its `next`"),
        (r#""entry":["judge"]"#, r#""entry":"anytime""#, "`entry` is a list"),
    ] {
        assert_says(serde_json::from_str::<Graph>(&stored.replace(from, to)).unwrap_err(), &[says]);
    }
}

#[test]
fn a_graph_has_no_bodies_so_a_dispatched_call_waits_for_its_result() {
    coding().build().unwrap().run().expect(&[("commit", "order"), ("search", "pending")]);
}

#[test]
fn a_name_that_only_mcp_allows_is_stored_as_version_2() {
    for (name, version) in [("fs_read", 1), ("fs.read", 2), ("2fa", 2)] {
        let graph = Graph::builder("G").tool_any(name).build().unwrap();
        let stored = serde_json::to_value(&graph).unwrap();
        assert_eq!(stored["version"], version);
        assert_eq!(serde_json::from_value::<Graph>(stored).unwrap(), graph);
    }
}
