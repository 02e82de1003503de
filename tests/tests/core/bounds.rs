//! The bounds that a model is shown are the bounds that it is held to.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;
use toolroute::audit::{Record, audit};
use toolroute::{Graph, Options, Rule, ToolSet, router, tool};

use crate::support::*;

#[derive(Deserialize, JsonSchema)]
#[allow(dead_code)]
struct Line {
    #[schemars(range(min = 1, max = 9))]
    #[serde(alias = "qty")]
    count: u32,
    #[schemars(length(max = 3))]
    code: Option<String>,
    parts: Option<Vec<Line>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[allow(dead_code)]
enum Method {
    Cash {
        #[schemars(range(max = 10))]
        dollars: Option<u32>,
    },
    Card {
        #[schemars(range(max = 500))]
        dollars: u32,
    },
}

#[derive(Deserialize, JsonSchema)]
#[allow(dead_code)]
struct Bill {
    table: u32,
    #[serde(flatten)]
    method: Method,
}

#[tool(next = any, max_calls = 1 per dollars)]
fn pay_small(#[schemars(range(max = 100))] _dollars: u64) {}

#[tool(next = any)]
fn order(
    #[serde(default)]
    #[schemars(length(max = 2))]
    lines: Vec<Line>,
    #[serde(default)] named: BTreeMap<String, Line>,
    #[serde(default)] numbered: BTreeMap<u32, Line>,
    pair: Option<(u8, Line)>,
    bill: Option<Bill>,
    #[schemars(range(min = -0.5, max = 0.5))] tip: Option<f64>,
    #[schemars(range(max = 9007199254740992_u64))] serial: Option<u64>,
) {
    drop((lines, named, numbered, pair, bill, tip, serial));
}

router! { Till { tools = [PaySmall, Order] } }

#[test]
fn a_number_past_its_bound_is_refused_in_every_mode_and_however_it_is_written() {
    for options in [Options::new(), warn_into(&Log::default())] {
        let mut run = Till::run().with_options(options);
        for dollars in ["9000", "9000.0", r#""9000""#] {
            let outcome = run.send(&format!(r#"pay_small {{"dollars":{dollars}}}"#));
            assert_refused(
                &outcome,
                Rule::Arguments,
                &["bad argument `dollars`: it must be at most 100, not 9000"],
            );
        }
        run.expect(&[(r#"pay_small {"dollars":100}"#, "ok")]);
    }
}

#[test]
fn bounds_hold_at_any_depth() {
    for (arguments, says) in [
        (json!({"lines": [{"count": 1}, {"count": 0}]}), "`lines[1].count`: it must be at least 1"),
        (
            json!({"lines": [{"count": 1}, {"count": 1}, {"count": 1}]}),
            "its number of items must be at most 2, not 3",
        ),
        (
            json!({"lines": [{"count": 1, "code": "abcd"}]}),
            "its number of characters must be at most 3",
        ),
        (json!({"lines": [{"count": 1, "parts": [{"count": 10}]}]}), "`lines[0].parts[0].count`"),
        (json!({"named": {"a": {"count": 10}}}), "`named.a.count`"),
        (json!({"numbered": {"7": {"count": 10}}}), "`numbered.7.count`"),
        (json!({"pair": [1, {"count": 10}]}), "`pair[1].count`"),
        (json!({"bill": {"table": 1, "kind": "cash", "dollars": 11}}), "at most 10"),
        (json!({"tip": -0.51}), "at least -0.5"),
        (json!({"serial": 9007199254740993_u64}), "`serial`"),
    ] {
        assert_refused(&Till::run().send(&format!("order {arguments}")), Rule::Arguments, &[says]);
    }
    for arguments in [
        json!({"lines": [{"count": 9, "code": "äöü"}, {"qty": 1, "code": null}], "tip": 0.5}),
        json!({"bill": {"table": 99, "kind": "card", "dollars": 11}}),
        json!({"bill": {"table": 99, "kind": "cash"}}),
    ] {
        Till::run().expect(&[(&format!("order {arguments}"), "ok")]);
    }
}

#[test]
fn a_spelling_that_serde_takes_and_the_schema_lacks_is_no_way_round() {
    let outcome = Till::run().send(r#"order {"lines":[{"qty":10}]}"#);
    assert_refused(&outcome, Rule::Arguments, &["if it stands for `count`, it must be at most 9"]);
    let outcome = Till::run().send(r#"order {"lines":[[10,null,null]]}"#);
    assert_refused(&outcome, Rule::Arguments, &["`lines[0]`: expected an object"]);
}

#[test]
fn the_deepest_arguments_are_checked_to_their_end() {
    let nested =
        |count| (0..62).fold(json!({"count": count}), |it, _| json!({"count": 1, "parts": [it]}));
    Till::run().expect(&[
        (&format!("order {}", json!({"lines": [nested(9)]})), "ok"),
        (&format!("order {}", json!({"lines": [nested(10)]})), "arguments"),
    ]);
}

#[test]
fn sets_and_audits_know_the_bounds() {
    let large = call(r#"pay_small {"dollars":101}"#);
    assert_eq!(Till::entry_tools().parse(&large).unwrap_err().rule(), Rule::Arguments);
    let small = call(r#"pay_small {"dollars":1}"#);
    let findings = audit(&Till, [large, small].map(|call| Record::succeeded(call, "")));
    assert_eq!(Vec::from_iter(findings.iter().map(|it| it.call())), [0]);
}

#[test]
fn a_graph_holds_calls_to_the_schema_that_it_is_given() {
    let schema =
        json!({"properties": {"n": {"type": "number", "exclusiveMaximum": 5}}, "maxProperties": 1});
    let graph = Graph::builder("G").tool("a", ["a"]).build().unwrap();
    let mut run = graph.run().with_options(Options::new().schema("a", schema).mend(false));
    expect_settled(
        &mut run,
        &[
            (r#"a {"n":4.9}"#, "ok"),
            ("a ", "ok"),
            (r#"a {"n":5}"#, "arguments"),
            (r#"a {"n":"5"}"#, "arguments"),
            (r#"a {"n":1,"m":1}"#, "arguments"),
        ],
    );
}

#[test]
fn a_schema_that_refers_to_itself_without_end_refuses() {
    let schema = json!({"anyOf": [{"$ref": "#"}, {"$ref": "#"}], "minProperties": 0});
    let graph = Graph::builder("G").tool("a", ["a"]).build().unwrap();
    let mut run = graph.run().with_options(Options::new().schema("a", schema));
    assert_eq!(settle(&mut run, r#"a {"n":"1"}"#, ""), "arguments");
}

#[test]
fn a_value_is_held_to_the_form_that_serde_takes() {
    #[derive(Deserialize, JsonSchema)]
    #[allow(dead_code)]
    struct Tab {
        table: Option<u32>,
        #[serde(flatten)]
        method: Option<Method>,
    }

    #[derive(Deserialize, JsonSchema)]
    #[serde(untagged)]
    #[allow(dead_code)]
    enum Pick {
        One {
            #[schemars(range(max = 100))]
            n: u32,
        },
        Named {
            n: String,
        },
        All {
            all: Option<bool>,
        },
    }

    #[tool(next = any)]
    fn choose(
        _tab: Option<Tab>,
        _pick: Option<Pick>,
        #[schemars(range(min = 0.1_f32, max = 0.7_f32))] _share: Option<f32>,
    ) {
    }
    router! { Bar { tools = [Choose] } }

    Bar::run().expect(&[
        (r#"choose {"tab":{"kind":"card","dollars":501}}"#, "arguments"),
        (r#"choose {"tab":{"kind":"card","dollars":500}}"#, "ok"),
        (r#"choose {"tab":{"table":900}}"#, "ok"),
        (r#"choose {"pick":{"n":101}}"#, "arguments"),
        (r#"choose {"pick":{"n":"many"}}"#, "ok"),
        (r#"choose {"pick":{"all":true},"share":0.1}"#, "ok"),
        (r#"choose {"share":0.7}"#, "ok"),
        (r#"choose {"share":0.71}"#, "arguments"),
    ]);
}

#[test]
fn a_graph_lets_a_value_keep_the_bounds_of_any_form() {
    let schema = json!({"properties": {"n": {"anyOf": [{"maximum": 1}, {"minimum": 9}]}}});
    let graph = Graph::builder("G").tool("a", ["a"]).build().unwrap();
    let mut run = graph.run().with_options(Options::new().schema("a", schema));
    expect_settled(&mut run, &[(r#"a {"n":9}"#, "ok"), (r#"a {"n":5}"#, "arguments")]);
}

#[test]
fn a_number_that_the_first_form_cannot_hold_is_judged_by_the_next() {
    #[derive(Deserialize, JsonSchema)]
    #[serde(untagged)]
    #[allow(dead_code)]
    enum Size {
        Byte(u8),
        Wide(#[schemars(range(max = 1000))] i32),
        Small {
            n: u8,
        },
        Large {
            #[schemars(range(max = 1000))]
            n: u32,
        },
    }

    #[tool(next = any)]
    fn resize(_size: Size) {}
    router! { Studio { tools = [Resize] } }

    Studio::run().expect(&[
        (r#"resize {"size":-1}"#, "ok"),
        (r#"resize {"size":500}"#, "ok"),
        (r#"resize {"size":1001}"#, "arguments"),
        (r#"resize {"size":{"n":500}}"#, "ok"),
        (r#"resize {"size":{"n":1001}}"#, "arguments"),
    ]);
}
