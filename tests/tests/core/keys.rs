//! When two values are the same key, and how keys are read from results that come as text.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use toolroute::{Graph, GraphBuilder, Options, Rule, router, tool};

use crate::shop::logged;
use crate::support::*;

/// It has no `Deserialize`, so text is all that a result from elsewhere can be.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Login {
    user_id: String,
}

#[derive(Serialize, Deserialize)]
pub struct Card {
    #[serde(rename = "pan")]
    number: String,
}

#[derive(Debug, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Selection {
    One(HashSet<u8>),
    Two(u8, Option<HashSet<u8>>),
    Named { sets: HashMap<String, HashSet<u8>> },
}

logged! {
    #[tool(anytime, max_calls = 1 per key)]
    pick(key: Selection) -> () {}

    #[tool(anytime, max_calls = 1 per key)]
    rounds(key: Vec<HashSet<u8>>) -> () {}

    #[tool(anytime, max_calls = 1 per key)]
    float(key: f64) -> () {}

    #[tool(anytime, max_calls = 1 per key)]
    list(key: Vec<f64>) -> () {}

    #[tool(anytime, max_calls = 1 per key)]
    set(key: HashSet<u8>) -> () {}

    #[tool(anytime, max_calls = 1 per key)]
    map(key: HashMap<String, u8>) -> () {}

    #[tool(anytime, max_calls = 1 per (from, to))]
    wire(from: String, to: String) -> () {}

    #[tool(anytime)]
    log_in() -> Login { Login { user_id: "u1".to_owned() } }

    #[tool(anytime)]
    get_card() -> Card { Card { number: "4242".to_owned() } }

    #[tool(anytime, requires = [LogIn(output.user_id = key) | GetCard(output.number = key)])]
    pay(key: String) -> () {}
}

router! {
    Typed { tools = [Float, List, Set, Map, Pick, Rounds, Wire, LogIn, GetCard, Pay], entry = any, state = Log }
}

/// Each value is new at first, and used up when it comes again in its other spelling.
#[track_caller]
fn same_keys(tool: &str, spellings: &[(&str, &str)]) {
    let mut run = Typed::run_with(Log::default());
    for (first, again) in spellings {
        let [first, again] = [first, again].map(|key| format!(r#"{tool} {{"key":{key}}}"#));
        run.expect(&[(&first, "ok"), (&again, "max_calls")]);
    }
}

#[test]
fn numbers_are_the_same_key_exactly_if_they_are_equal() {
    same_keys("float", &[("0", "-0.0"), ("1", "1.0"), ("1.5", "15e-1")]);
    same_keys("float", &[("1e40", "1e40"), ("1e41", "1e41"), ("-1e40", "-1e40")]);
    same_keys("list", &[("[0]", "[-0.0]"), ("[1,2]", "[1.0,2]"), ("[2,1]", "[2,1.0]")]);
}

#[test]
fn the_order_of_a_set_or_a_map_is_no_part_of_its_key() {
    same_keys("set", &[("[1,2,3,4,5,6,7,8,9,10,11,12]", "[12,11,10,9,8,7,6,5,4,3,2,1]")]);
    let members = |names: &mut dyn Iterator<Item = char>| {
        format!("{{{}}}", Vec::from_iter(names.map(|name| format!(r#""{name}":1"#))).join(","))
    };
    same_keys("map", &[(&members(&mut ('a'..='z')), &members(&mut ('a'..='z').rev()))]);
}

#[test]
fn a_set_inside_a_key_has_no_order_and_a_list_of_sets_keeps_its_own() {
    for (tool, shape) in [
        ("pick", r#"{"one":SET}"#),
        ("pick", r#"{"two":[1,SET]}"#),
        ("pick", r#"{"named":{"sets":{"a":SET}}}"#),
        ("rounds", "[SET]"),
    ] {
        let key = shape.replace("SET", &format!("{:?}", Vec::from_iter(0..40)));
        same_keys(tool, &[(&key, &key)]);
    }
    same_keys("rounds", &[("[[1],[2]]", "[[1,1],[2]]"), ("[[2],[1]]", "[[2],[1,1]]")]);
}

#[test]
fn a_key_of_several_fields_needs_all_of_them_to_match() {
    let send = |from: &str, to: &str| format!(r#"wire {{"from":"{from}","to":"{to}"}}"#);
    let mut run = Typed::run_with(Log::default());
    for (from, to) in [("a", "b"), ("b", "a"), ("a", "c"), ("a,b", "c"), ("a", "b,c")] {
        run.expect(&[(&send(from, to), "ok")]);
    }
    assert_refused(&run.send(&send("a", "b")), Rule::MaxCalls, &[r#"from = "a" and to = "b""#]);
}

#[test]
fn a_result_that_comes_as_text_is_read_under_the_names_that_serde_gave_its_fields() {
    for (tool, result, expected) in [
        ("log_in", r#"{"a":"other","userId":"k"}"#, "ok"),
        ("log_in", r#"{"a":"k","userId":"other"}"#, "requires"),
        ("log_in", r#"{"a":"k"}"#, "requires"),
        ("get_card", r#"{"pan":"k"}"#, "ok"),
    ] {
        let mut run = Typed::run_with(Log::default());
        assert_eq!(settle(&mut run, tool, result), "ok");
        run.expect(&[(r#"pay {"key":"other2"}"#, "requires"), (r#"pay {"key":"k"}"#, expected)]);
    }
}

fn two_tools() -> GraphBuilder {
    Graph::builder("G").tool_any("read").tool_any("pay")
}

#[test]
fn an_untyped_key_is_found_only_at_its_exact_path() {
    let graph = two_tools().requires("pay", "read(output.ids.1 = user_id)").build().unwrap();
    let mut run = graph.run();
    settle(&mut run, "read", r#"{"ids":["a","b"]}"#);
    settle(&mut run, "read", r#"{"Ids":["c","c"]}"#);
    for (arguments, expected) in [
        (r#"{"user_id":"a"}"#, "requires"),
        (r#"{"user_id":"c"}"#, "requires"),
        (r#"{"userId":"b"}"#, "arguments"),
        (r#"{"user_id":"b"}"#, "ok"),
    ] {
        assert_eq!(settle(&mut run, &format!("pay {arguments}"), ""), expected, "{arguments}");
    }
}

#[test]
fn integers_too_large_for_a_float_stay_different_keys() {
    let mut run = two_tools().requires("pay", "read(id)").build().unwrap().run();
    settle(&mut run, r#"read {"id":9007199254740992}"#, "");
    assert_eq!(settle(&mut run, r#"pay {"id":9007199254740993}"#, ""), "requires");
    assert_eq!(settle(&mut run, r#"pay {"id":9007199254740992}"#, ""), "ok");
}

#[test]
fn one_value_in_two_fields_takes_the_room_of_one_key() {
    let graph = two_tools().max_calls("pay", "9 per a").max_calls("pay", "9 per b");
    let mut run = graph.build().unwrap().run().with_options(Options::new().max_keys(1));
    assert_eq!(settle(&mut run, r#"pay {"a":1,"b":2}"#, ""), "key_limit");
    assert_eq!(settle(&mut run, r#"pay {"a":1,"b":1}"#, ""), "ok");
}

#[test]
fn an_unread_result_leaves_only_the_tools_that_every_arm_allows() {
    let builder = Graph::builder("G").tool("judge", ["a", "b", "c"]);
    let graph = builder.tool("a", []).tool("b", []).tool("c", []).build().unwrap();
    let mut stored = serde_json::to_value(graph).unwrap();
    stored["tools"][0]["narrow"] = json(r#"[["a","b","c"], ["a","b"], ["b","c"]]"#);
    let mut run = serde_json::from_value::<Graph>(stored).unwrap().run();
    settle(&mut run, "judge", "");
    assert_eq!(run.legal(), ["b"]);
}

#[test]
fn a_failed_call_does_not_get_a_tool_offered_that_requires_its_key() {
    let mut run = two_tools().requires("pay", "read(a) | read(b)").build().unwrap().run();
    let permit = now(run.admit(call(r#"read {"a":1,"b":2}"#))).unwrap();
    run.settle(permit, Err("no".into())).unwrap();
    assert_eq!(run.legal(), ["read"]);
}

#[test]
fn an_interrupted_call_counts_against_every_output_until_it_is_cleared() {
    const PAY: &str = r#"pay {"id":1}"#;
    let mut run = two_tools().not_after("pay", "read(output = id)").build().unwrap().run();
    drop(now(run.admit(call("read"))).unwrap());
    assert_eq!(settle(&mut run, PAY, ""), "not_after");
    assert!(run.clear_interrupted(&call("read")));
    assert_eq!(settle(&mut run, PAY, ""), "ok");
}
