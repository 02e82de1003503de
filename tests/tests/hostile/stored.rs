//! Serialised graphs and snapshots.

use serde_json::json;
use toolroute::{Call, Graph, Run, Snapshot};

use crate::support::*;

/// A chain in which each tool requires the one before.
fn chain(tools: usize) -> String {
    let tools: Vec<_> = (0..tools)
        .map(|at| {
            let requires =
                at.checked_sub(1).map(|at| format!(r#""t{at}(id)""#)).unwrap_or_default();
            format!(
                r#"{{"name":"t{at}","next":["t{}"],"requires":[{requires}]}}"#,
                (at + 1) % tools
            )
        })
        .collect();
    format!(r#"{{"version":1,"name":"Chain","entry":["t0"],"tools":[{}]}}"#, tools.join(","))
}

#[test]
fn a_graph_may_have_65_000_tools_and_no_more() {
    capped(256, || {
        let graph: Graph = serde_json::from_str(&chain(65_000)).unwrap();
        assert!(graph.allows(Some("t64998"), "t64999") && !graph.allows(Some("t64999"), "t1"));
        assert!(graph.run().legal_names().eq(["t0"]));
        drop(graph);
        let error = serde_json::from_str::<Graph>(&chain(65_001)).unwrap_err();
        assert_says(error, "more than 65,000 tools");
    });
}

#[test]
fn a_huge_tool_name_is_cut_short_in_the_error() {
    capped(128, || {
        let error = Graph::builder("G").tool_any(&"a\n".repeat(8 * MIB)).build().unwrap_err();
        assert_says(error, "not a valid tool name");
    });
}

#[test]
fn a_deep_document_is_an_error() {
    capped(128, || {
        let deep = format!(r#"{{"version":1,"tools":{}}}"#, nested(8 * MIB));
        assert_says(serde_json::from_str::<Graph>(&deep).unwrap_err(), "damaged");
        assert_says(serde_json::from_str::<Snapshot>(&deep).unwrap_err(), "damaged");
    });
}

#[test]
fn a_snapshot_whose_counts_disagree_loses_nothing_when_it_is_saved_again() {
    let graph = Graph::builder("Shop").tool_any("read").tool_any("refund");
    let graph = graph.requires("refund", "read(id)").build().unwrap();
    let read_a = json!({ "input.id": { "values": { "\"A\"": { "succeeded": 1 } } } });
    let unread = json!({ "input.id": { "values": {} } });
    for (position, keys) in [(None, read_a), (Some("read"), unread)] {
        let mut edited = json!(graph.run().snapshot());
        edited["guard"]["position"] = json!(position);
        edited["guard"]["tools"] = json!({ "read": { "calls": {}, "keys": keys } });
        let run = Run::resume(graph.clone(), serde_json::from_value(edited.clone()).unwrap(), ());
        assert_eq!(json!(run.unwrap().snapshot()), edited);
    }
}

#[test]
fn a_snapshot_that_waits_on_a_call_which_it_does_not_count_is_refused() {
    let graph = Graph::builder("Shop").tool_anytime("refund").max_calls("refund", "1");
    let graph = graph.build().unwrap();
    let mut run = graph.run();
    assert!(pollster::block_on(run.dispatch(Call::new("1", "refund", "{}"))).is_pending());
    for tools in [json!({}), json!({ "refund": { "calls": {} } })] {
        let mut edited = json!(run.snapshot());
        edited["guard"]["tools"] = tools;
        let resumed = Run::resume(graph.clone(), serde_json::from_value(edited).unwrap(), ());
        assert_says(resumed.unwrap_err(), "`refund`, which is missing from its history");
    }
}

#[test]
fn a_snapshot_with_keys_for_a_rule_that_takes_none_is_damaged() {
    let graph = Graph::builder("Coder").tool_any("edit").tool_any("test").tool_any("commit");
    let graph = graph.requires("commit", "test since edit").build().unwrap();
    let mut run = graph.run();
    let permit = pollster::block_on(run.admit(Call::new("", "edit", "{}"))).unwrap();
    run.settle(permit, Ok(String::new())).unwrap();
    let mut edited = json!(run.snapshot());
    let order = &mut edited["guard"]["tools"]["edit"]["registers"]["order"];
    order["values"] = json!({ "2": order["rest"] });
    let resumed = Run::resume(graph, serde_json::from_value(edited).unwrap(), ());
    assert_says(resumed.unwrap_err(), "keys for a rule that takes none");
}

#[test]
fn a_snapshot_from_the_end_of_time_keeps_its_limits_or_is_refused() {
    let graph = Graph::builder("Bank").tool_any("pay");
    let graph = graph.max_calls("pay", r#"1 per id within "10s""#).build().unwrap();
    let pay = || Call::new("", "pay", r#"{"id":1}"#);
    let paid = |mut run: Run<Graph>| {
        let permit = pollster::block_on(run.admit(pay())).unwrap();
        run.settle(permit, Ok(String::new())).unwrap();
        run
    };
    let stored = json!(paid(graph.run()).snapshot());
    let resumed_at = |time: std::time::Duration| {
        let mut edited = stored.clone();
        edited["guard"]["time"] = json!(time);
        Run::resume(graph.clone(), serde_json::from_value(edited).unwrap(), ())
    };

    let end = std::time::Duration::from_nanos(u64::MAX);
    for time in [end, end * 5, std::time::Duration::MAX] {
        assert_says(resumed_at(time).unwrap_err(), "its time is out of range");
    }
    let mut run = paid(resumed_at(end - std::time::Duration::from_nanos(1)).unwrap());
    assert_says(pollster::block_on(run.admit(pay())).unwrap_err().content(), "limit of 1 call");
}
