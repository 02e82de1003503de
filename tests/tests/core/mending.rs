//! Calls with one possible meaning are mended, and everything sees the mended call.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use toolroute::audit::{Record, audit};
use toolroute::{Call, Graph, Options, Rule, ToolSet, router, tool};

use crate::support::*;

#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Payment {
    Card { number: String, cents: u32 },
    Voucher { number: u32 },
}

#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
enum Seat {
    Number(u16),
    Name(String),
}

#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
enum Place {
    Point(i32, i32),
    Town { town: String },
}

#[derive(Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Trip {
    count: Option<u32>,
    offset: Option<i64>,
    price: Option<f64>,
    late: Option<bool>,
    note: Option<String>,
    stops: Option<Vec<String>>,
    ages: Option<Vec<u8>>,
    payment: Option<Payment>,
    seat: Option<Seat>,
    place: Option<Place>,
    fares: Option<BTreeMap<String, u32>>,
    extra: Option<Value>,
    back: Option<Box<Trip>>,
}

#[tool(next = any)]
fn echo(#[input] trip: Trip) -> Value {
    let mut value = json!(trip);
    value.as_object_mut().unwrap().retain(|_, member| !member.is_null());
    value
}

#[tool(next = any, max_calls = 1 per train, max_sum = 5 of count)]
fn book_seats(train: u64, count: u32) -> String {
    format!("book_seats {train} {count}")
}

#[tool(next = any, approval)]
fn pay(cents: u32, serial: u128) -> String {
    format!("{cents} {serial}")
}

router! { Rail { tools = [Echo, BookSeats, Pay] } }

fn echoed(arguments: &str) -> Result<Value, String> {
    let outcome = now(Rail::run().dispatch(Call::new("1", "echo", arguments)));
    if outcome.is_success() { Ok(outcome.to_value()) } else { Err(outcome.into_content()) }
}

#[test]
fn a_value_with_one_meaning_is_mended_at_any_depth() {
    for (sent, meant) in [
        (r#"{"count":3.0}"#, json!({"count": 3})),
        (r#"{"count":3e2,"offset":-0.0}"#, json!({"count": 300, "offset": 0})),
        (r#"{"offset":-9007199254740993.0}"#, json!({"offset": -9007199254740993_i64})),
        (
            r#"{"count":"3","price":"2.5","late":"false"}"#,
            json!({"count": 3, "price": 2.5, "late": false}),
        ),
        (r#"{"count":"3.0","late":"True","offset":"null"}"#, json!({"count": 3, "late": true})),
        (r#"{"stops":"[\"Ghent\", \"3\"]"}"#, json!({"stops": ["Ghent", "3"]})),
        (r#"{"ages":"[\"7\", 8.0]"}"#, json!({"ages": [7, 8]})),
        (r#"{"fares":{"a":"1"},"place":["1",2.0]}"#, json!({"fares": {"a": 1}, "place": [1, 2]})),
        (
            r#"{"payment":{"kind":"voucher","number":"7"}}"#,
            json!({"payment": {"kind": "voucher", "number": 7}}),
        ),
        (
            r#"{"payment":"{\"kind\":\"card\",\"number\":\"7\",\"cents\":\"5\"}"}"#,
            json!({"payment": {"kind": "card", "number": "7", "cents": 5}}),
        ),
    ] {
        assert_eq!(echoed(sent), Ok(meant), "{sent}");
    }
    assert_eq!(echoed(r#"{"back":{"back":{"count":"2"}}}"#).unwrap()["back"]["back"]["count"], 2);
}

#[test]
fn a_field_that_takes_a_string_is_never_touched() {
    let sent = r#"{"count":"3","note":"[1]","seat":"12","extra":{"a":"1","b":2.0}}"#;
    let meant = json!({"count": 3, "note": "[1]", "seat": "12", "extra": {"a": "1", "b": 2.0}});
    assert_eq!(echoed(sent), Ok(meant));
}

#[test]
fn a_value_with_no_sure_meaning_is_refused() {
    for sent in [
        r#"{"count":3.5}"#,
        r#"{"count":"3.5"}"#,
        r#"{"count":3.0000000000000000001}"#,
        r#"{"count":"3.0000000000000000001"}"#,
        r#"{"count":"007"}"#,
        r#"{"count":"1,000"}"#,
        r#"{"count":""}"#,
        r#"{"count":"-1"}"#,
        r#"{"count":1e300}"#,
        r#"{"late":"1"}"#,
        r#"{"note":17}"#,
        r#"{"stops":"Ghent"}"#,
        r#"{"count":"3","count":"4"}"#,
        r#"{"fares":"{\"a\":1,\"a\":2}"}"#,
    ] {
        assert_says(echoed(sent).expect_err(sent), &["`echo` was not run"]);
    }
    let deep = json!({"back": format!("{}{{}}{}", r#"{"back":"#.repeat(127), "}".repeat(127))});
    assert!(echoed(&deep.to_string()).is_err());
}

#[test]
fn a_refusal_says_what_was_expected_without_rust_names() {
    for (sent, expected) in [
        (r#"{"payment":"card"}"#, r#"an object {"kind": "card", "number": …, "cents": …}"#),
        (r#"{"place":true}"#, r#"an array of 2 items, or an object {"town": …}"#),
        (r#"{"back":7}"#, "an object"),
    ] {
        let text = echoed(sent).unwrap_err();
        assert_says(&text, &["bad argument `", expected]);
        for word in ["enum", "struct", "Payment", "Place", "Trip"] {
            assert!(!text.contains(word), "{text}");
        }
    }
}

#[test]
fn a_name_in_a_wrapper_is_the_tool() {
    for name in [
        "functions.book_seats",
        "functions.book_seats:0",
        "default_api.book_seats",
        "book_seats<|channel|>commentary",
        "functions.book_seats<|channel|>commentary <|constrain|>json",
        "assistant<|channel|>commentary to=functions.book_seats",
    ] {
        let mut run = Rail::run();
        let call = Call::new("1", name, r#"{"train":1,"count":1}"#);
        let outcomes = now(run.dispatch_all([call.clone(), call]));
        assert_eq!(outcomes[0].content(), "book_seats 1 1", "{name}");
        assert_refused(&outcomes[1], Rule::MaxCalls, &["`book_seats` was not run"]);
        assert!(outcomes.iter().all(|outcome| outcome.name() == "book_seats"));
    }
}

#[test]
fn another_namespace_or_spelling_is_refused() {
    for name in [
        "crm.book_seats",
        "functions.crm.book_seats",
        "functions_book_seats",
        "Book_Seats",
        "book_seats:0",
        "book_seats<|channel|>pay",
        "book_seats<|channel|>commentary to=pay",
        "functions.",
        "<|",
    ] {
        let outcome = now(Rail::run().dispatch(Call::new("1", name, r#"{"train":1,"count":1}"#)));
        assert_eq!(verdict(&outcome), "unknown_tool", "{name}");
    }
}

#[test]
fn a_tool_whose_name_looks_wrapped_keeps_its_calls() {
    let graph = Graph::builder("G").tool("a", ["a"]).tool("default_api", ["a"]).build().unwrap();
    let mut run = graph.run();
    assert_eq!(now(run.admit(call("default_api<|end|>"))).unwrap().call().name(), "default_api");
}

#[test]
fn rules_count_the_mended_values() {
    Rail::run().expect(&[
        (r#"book_seats {"train":17,"count":"2"}"#, "ok"),
        (r#"book_seats {"train":"17.0","count":1}"#, "max_calls"),
        (r#"book_seats {"train":18,"count":"4"}"#, "max_sum"),
        (r#"book_seats {"train":18,"count":3.0}"#, "ok"),
    ]);
}

#[test]
fn gates_the_pause_and_the_tool_see_one_call_across_a_snapshot() {
    let (log, seen) =
        (Log::default(), r#"{"cents":5,"serial":340282366920938463463374607431768211455}"#);
    let gate = log.clone();
    let mut run = Rail::run().with_options(Options::new().gate_sync(move |call| {
        gate.push(format!("{} {}", call.name(), call.arguments().unwrap()));
        Ok(())
    }));
    run.turn(&[
        "functions.echo",
        r#"functions.pay {"cents":"5","serial":340282366920938463463374607431768211455}"#,
        "echo",
    ]);
    assert_eq!(log.all(), ["echo {}", &format!("pay {seen}")]);
    let mut run = moved_to(Rail, &run);
    let paused = run.pause().unwrap().call();
    assert_eq!((paused.name(), paused.arguments()), ("pay", seen));
    let outcomes = now(run.approve(run.pause_id())).unwrap();
    assert_eq!(outcomes[1].content(), "5 340282366920938463463374607431768211455");
    assert_eq!(verdicts(&outcomes), ["ok", "ok", "ok"]);
    assert!(outcomes.iter().map(|it| it.name()).eq(["echo", "pay", "echo"]));
}

#[test]
fn a_graph_mends_by_the_schema_that_it_is_given() {
    let sent = call(r#"functions.book_seats {"train":"17","count":2.0}"#);
    let schema = Rail::specs()[1].schema().clone();
    let mut run = Rail::graph().run().with_options(Options::new().schema("book_seats", schema));
    let permit = now(run.admit(sent)).unwrap();
    assert_eq!(
        permit.call(),
        &Call::new("functions.book_seats", "book_seats", r#"{"train":17,"count":2}"#)
    );

    let permit = now(Rail::graph().run().admit(call(r#"echo {"count":"3"}"#))).unwrap();
    assert_eq!(permit.call().arguments(), r#"{"count":"3"}"#);
}

#[test]
fn sets_and_audits_mend_as_a_run_does() {
    let sent = call(r#"functions.book_seats {"train":"17","count":2.0}"#);
    let parsed = Rail::next_tools::<Echo>().parse(&sent);
    assert!(matches!(parsed, Ok(RailCall::BookSeats(BookSeatsInput { train: 17, count: 2 }))));
    let findings = audit(&Rail, [sent.clone(), sent].map(|call| Record::succeeded(call, "")));
    assert_eq!(
        Vec::from_iter(findings.iter().map(|it| (it.call(), it.violation().rule()))),
        [(1, Rule::MaxCalls)]
    );
}

#[test]
fn an_interrupted_call_is_cleared_as_the_model_sent_it() {
    let (mut run, sent) = (Rail::run(), r#"functions.book_seats {"train":"17","count":2.0}"#);
    interrupt(&mut run, sent);
    run.expect(&[(sent, "max_calls")]);
    assert!(run.clear_interrupted(&call(sent)));
    run.expect(&[(sent, "ok")]);
}

#[test]
fn mending_can_be_turned_off() {
    Rail::run().with_options(Options::new().mend(false)).expect(&[
        (r#"echo {"count":"3"}"#, "arguments"),
        (r#"echo {"count":3.0}"#, "arguments"),
        ("functions.echo", "unknown_tool"),
        (r#"echo {"count":3}"#, "ok"),
    ]);
}

/// A value for `field`: right, quoted, written as a float, or that of another field.
fn any_value(rng: &mut fastrand::Rng, field: &str, depth: u8) -> Value {
    let field = if rng.u8(..12) == 0 { rng.choice(FIELDS).unwrap() } else { field };
    let value = match field {
        "count" | "offset" | "seat" => {
            [json!(rng.u8(..)), json!(f64::from(rng.u8(..)) / 2.0)][rng.usize(..2)].clone()
        }
        "price" => json!(f64::from(rng.u8(..)) / 4.0),
        "late" => json!(rng.bool()),
        "note" => json!(rng.u8(..).to_string()),
        "stops" => json!([any_value(rng, "note", depth)]),
        "ages" | "place" => json!([any_value(rng, "count", depth), any_value(rng, "count", depth)]),
        "payment" => json!({"kind": "voucher", "number": any_value(rng, "count", depth)}),
        "fares" | "extra" => json!({"a": any_value(rng, "count", depth)}),
        _ => any_trip(rng, depth + 1),
    };
    if rng.u8(..5) == 0 { value.to_string().into() } else { value }
}

const FIELDS: [&str; 13] = [
    "count", "offset", "price", "late", "note", "stops", "ages", "payment", "seat", "place",
    "fares", "extra", "back",
];

fn any_trip(rng: &mut fastrand::Rng, depth: u8) -> Value {
    let fields = rng.choose_multiple(FIELDS, usize::from(3_u8.saturating_sub(depth)));
    fields.into_iter().map(|field| (field, any_value(rng, field, depth))).collect()
}

#[test]
fn an_accepted_call_is_never_changed_and_all_see_the_same_mended_one() {
    let (mut kept, mut mended) = (0, 0);
    for seed in 0..3000 {
        let sent = any_trip(&mut fastrand::Rng::with_seed(seed), 0).to_string();
        let (log, sent) = (Log::default(), Call::new("1", "echo", sent));
        let gate = log.clone();
        let options = Options::new().gate_sync(move |call| {
            gate.push(call.arguments().unwrap());
            gate.push(format!("{:?}", call.input::<Echo>().unwrap()));
            Ok(())
        });
        let outcome = now(Rail::run().with_options(options).dispatch(sent.clone()));
        let permit = now(Rail::run().admit(sent.clone()));
        let strictly =
            |call| now(Rail::run().with_options(Options::new().mend(false)).dispatch(call));
        assert_eq!(permit.is_ok(), outcome.is_success(), "{sent:?}");
        if strictly(sent.clone()).is_success() {
            assert_eq!(permit.as_ref().unwrap().call(), &sent);
            kept += 1;
        }
        let Ok(permit) = permit else { continue };
        let text = permit.call().arguments();
        // The permit's text needs no mending, and means what the gate and the tool were given.
        assert_eq!(strictly(permit.call().clone()), outcome, "{sent:?}");
        assert_eq!(
            log.all(),
            [text, &format!("{:?}", serde_json::from_str::<Trip>(text).unwrap())]
        );
        mended += usize::from(permit.call() != &sent);
    }
    assert!(kept > 200 && mended > 200, "{kept} kept, {mended} mended");
}
