//! One call's name, arguments and keys, through a router and through its graph.

use pollster::block_on;
use serde_json::Value;
use toolroute::{Call, Graph, Outcome, Rule, router, tool};

use crate::support::*;

#[tool(next = any)]
fn note(text: Option<Value>, #[serde(default)] count: u32) -> u32 {
    count + u32::from(text.is_some())
}

#[tool(next = any, max_calls = 1 per id)]
fn refund(id: String) -> String {
    id
}

router! { Desk { tools = [Note, Refund] } }

fn typed(name: &str, arguments: &str) -> Outcome {
    block_on(Desk::run().dispatch(Call::new("1", name, arguments)))
}

fn untyped(name: &str, arguments: &str) -> Outcome {
    block_on(Desk::graph().run().dispatch(Call::new("1", name, arguments)))
}

#[track_caller]
fn assert_refused(outcome: Outcome, why: &str) {
    assert_says(outcome.violation().expect("it was not refused"), why);
}

#[track_caller]
fn assert_both_refuse(arguments: &str, why: &str) {
    assert_refused(typed("note", arguments), why);
    assert_refused(untyped("note", arguments), why);
}

#[test]
fn arguments_may_have_16_mib_and_no_more() {
    capped(192, || {
        let of_length = |bytes: usize| format!(r#"{{"text":"{}"}}"#, "a".repeat(bytes - 11));
        assert!(typed("note", &of_length(16 * MIB)).is_success());
        assert_both_refuse(&of_length(16 * MIB + 1), "the limit is 16777216");
        assert_both_refuse(&tiny_objects(64 * MIB), "the limit is 16777216");
    });
}

#[test]
fn arguments_may_have_128_levels_and_no_more() {
    capped(128, || {
        let of_depth = |levels: usize| format!(r#"{{"text":{}}}"#, nested(levels - 1));
        assert!(typed("note", &of_depth(128)).is_success());
        assert!(untyped("note", &of_depth(128)).is_pending());
        assert_both_refuse(&of_depth(129), "deeper than 128 levels");
        assert_both_refuse(&of_depth(7 * MIB), "deeper than 128 levels");
    });
}

#[test]
fn a_repeat_is_found_among_a_million_keys() {
    capped(192, || {
        let keys: String = (0..1_000_000).map(|key| format!(r#""{key}":0,"#)).collect();
        assert_both_refuse(&format!(r#"{{{keys}"7":0}}"#), "the key `7` is repeated");
    });
}

#[test]
fn refusing_tiny_objects_does_not_build_them() {
    capped(128, || {
        let arguments = format!(r#"{{"count":{}}}"#, tiny_objects(15 * MIB));
        assert_refused(typed("note", &arguments), "bad argument `count`");
        assert_refused(untyped("note", &arguments), "too many values");
    });
}

#[test]
fn a_graph_takes_ninety_thousand_objects() {
    capped(192, || {
        let arguments = format!(r#"{{"text":{}}}"#, tiny_objects(7 * 90_000));
        assert!(untyped("note", &arguments).is_pending());
    });
}

#[test]
fn a_huge_name_or_value_is_cut_short_in_the_refusal() {
    // serde's own message quotes the value, with six bytes for each of these.
    capped(512, || {
        let huge = "\u{7f}".repeat(15 * MIB);
        assert_refused(typed(&huge, "{}"), "no such tool");
        assert_refused(untyped(&huge, "{}"), "no such tool");
        assert_refused(typed("note", &format!(r#"{{"{huge}":0}}"#)), "unknown field");
        assert_refused(typed("note", &format!(r#"{{"count":"{huge}"}}"#)), "expected u32");
    });
}

#[test]
fn a_run_remembers_100_000_keys_and_refuses_the_next() {
    capped(128, || {
        let mut run = Desk::run();
        let mut refund =
            |id| block_on(run.dispatch(Call::new("1", "refund", format!(r#"{{"id":"{id}"}}"#))));
        assert!((0..100_000).all(|id| refund(id).is_success()));
        assert_eq!(refund(100_000).violation().unwrap().rule(), Rule::KeyLimit);
        assert_eq!(refund(0).violation().unwrap().rule(), Rule::MaxCalls);
    });
}

#[test]
fn serde_jsons_reserved_key_cannot_hide_arguments() {
    for key in [RESERVED.to_owned(), RESERVED.replace('$', r"\u0024")] {
        let repeated = format!(r#"{{"{key}":"{{\"count\":1,\"count\":2}}"}}"#);
        assert_both_refuse(&repeated, "is reserved");
        assert_both_refuse(&format!(r#"{{"text":{repeated}}}"#), "is reserved");
    }
    assert!(typed("note", &format!(r#"{{"text":{{"$ref":"{RESERVED}"}}}}"#)).is_success());
}

#[test]
fn folded_arguments_do_not_overflow_the_stack() {
    capped(128, || assert_both_refuse(&format!(r#"{{"text":{}}}"#, folded()), "is reserved"));
}

#[test]
fn a_folded_result_is_plain_text() {
    capped(128, || {
        let graph = Graph::builder("Web").tool_any("fetch").tool_any("open");
        let mut run = graph.requires("open", "fetch(output.id = id)").build().unwrap().run();
        let permit = block_on(run.admit(Call::new("1", "fetch", "{}"))).unwrap();
        let result = folded();
        assert!(run.settle(permit, Ok(result.clone())).unwrap().to_value() == result);
    });
}
