//! Values that are converted, rounded or cannot be read. Doubt about one refuses the call.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use toolroute::audit::{Record, audit};
use toolroute::{Graph, Policy, Rule, Run, router, tool};

use crate::shop::logged;
use crate::support::*;

#[derive(Serialize, Deserialize)]
pub struct Booking {
    #[serde(alias = "reference")]
    seat: String,
}

/// It has no `Deserialize`.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Held {
    seat_name: String,
}

#[derive(Serialize, Deserialize)]
pub struct Rate {
    wide: f64,
    narrow: f32,
}

logged! {
    #[tool(anytime)]
    book() -> Booking { Booking { seat: "17".to_owned() } }

    #[tool(anytime)]
    hold() -> Held { Held { seat_name: "17".to_owned() } }

    #[tool(anytime, not_after = [Book(output.seat = seat), Hold(output.seat_name = seat)])]
    resell(seat: String) -> () {}

    #[tool(anytime, requires = [Book(output.seat = seat) | Hold(output.seat_name = seat)])]
    board(seat: String) -> () {}

    #[tool(anytime)]
    divide(a: f64, b: f64) -> Rate { Rate { wide: a / b, narrow: (a / b) as f32 } }

    #[tool(anytime, requires = [Divide(output.wide = wide), Divide(output.narrow = narrow)])]
    accept(wide: f64, narrow: f32) -> () {}

    #[tool(anytime, not_after = [Divide(output.wide = wide)])]
    dispute(wide: f64) -> () {}

    #[tool(anytime, not_after = [Divide(output.narrow = narrow)])]
    haggle(narrow: f32) -> () {}

    #[tool(anytime)]
    release() -> String { "1.10".to_owned() }

    #[tool(anytime, not_after = [Release(output = version)])]
    amend(version: String) -> () {}

    #[tool(anytime)]
    scan(code: u128, any: Value) -> () {}

    #[tool(anytime, requires = [Scan(code)])]
    route(code: u128) -> () {}

    #[tool(anytime, requires = [Scan(any)])]
    divert(any: Value) -> () {}
}

router! { Seats { tools = [Book, Hold, Resell, Board], entry = any, state = Log } }
router! { Rates { tools = [Divide, Accept, Dispute, Haggle], entry = any, state = Log } }
router! { Versions { tools = [Release, Amend], entry = any, state = Log } }
router! { Parcels { tools = [Scan, Route, Divert], entry = any, state = Log } }

/// The result bars every seat and vouches for none: at once, after a resume, and in an audit.
#[track_caller]
fn is_unreadable<P: Policy<State: Default>>(policy: P, tool: &str, result: &str) {
    let script = [
        (r#"resell {"seat":"17"}"#, "not_after"),
        (r#"resell {"seat":"18"}"#, "not_after"),
        (r#"board {"seat":"17"}"#, "requires"),
    ];
    let mut run = Run::new(policy.clone(), P::State::default());
    assert_eq!(settle(&mut run, tool, result), "ok");
    let mut resumed = moved_to(policy.clone(), &run);
    for (text, rule) in script {
        let records = [Record::succeeded(call(tool), result), Record::failed(call(text))];
        let found = audit(&policy, records).first().map(|it| it.violation().rule().to_string());
        let seen =
            [settle(&mut run, text, ""), settle(&mut resumed, text, ""), found.unwrap_or_default()];
        assert_eq!(seen, [rule; 3], "{text} after {result}");
    }
}

#[test]
fn a_result_that_can_be_read_counts_for_its_own_key_alone() {
    for (tool, result) in [
        ("book", r#"{"seat":"17"}"#),
        ("book", r#"{"reference":"17"}"#),
        ("hold", r#"{"seatName":"17"}"#),
    ] {
        let mut run = Seats::run_with(Log::default());
        settle(&mut run, tool, result);
        run.expect(&[
            (r#"resell {"seat":"17"}"#, "not_after"),
            (r#"resell {"seat":"18"}"#, "ok"),
            (r#"board {"seat":"17"}"#, "ok"),
            (r#"board {"seat":"18"}"#, "requires"),
        ]);
    }
}

#[test]
fn a_result_whose_key_has_the_wrong_type_is_unreadable() {
    for value in ["17", "17.0", "true", "null", r#"["17"]"#, r#"{"id":"17"}"#] {
        is_unreadable(Seats, "book", &format!(r#"{{"seat":{value}}}"#));
        is_unreadable(Seats, "hold", &format!(r#"{{"seatName":{value}}}"#));
    }
}

#[test]
fn a_result_that_lacks_its_key_repeats_it_or_is_not_whole_is_unreadable() {
    for result in [
        "",
        "17",
        "null",
        "{}",
        "Booked seat 17",
        r#"{"seat":"17""#,
        r#"{"seat":"17"} {"seat":"18"}"#,
        r#"{"booking":{"seat":"17"}}"#,
        r#"{"seat":"17","seat":"18"}"#,
        r#"{"seat":"18","se\u0061t":"17"}"#,
    ] {
        is_unreadable(Seats, "book", result);
        is_unreadable(Seats::graph().clone(), "book", result);
        is_unreadable(Seats, "hold", &result.replace("t\":", "tName\":"));
    }
}

#[test]
fn a_result_with_two_values_under_two_cases_of_one_name_is_unreadable() {
    is_unreadable(Seats, "hold", r#"{"seatName":"17","seat_name":"18"}"#);
}

#[test]
fn a_result_with_two_values_under_a_name_and_its_alias_is_unreadable() {
    is_unreadable(Seats, "book", r#"{"seat":"17","reference":"18"}"#);
}

#[test]
fn a_graph_does_not_guess_the_names_of_an_output_that_is_only_serialize() {
    is_unreadable(Seats::graph().clone(), "hold", r#"{"seatName":"17"}"#);
}

#[test]
fn a_float_that_is_echoed_as_it_was_returned_is_the_same_key() {
    for (a, b) in (1..60).flat_map(|a| [7.0, 84.03, 1e-9, 3e12].map(|b| (a, b))) {
        let divide = format!(r#"divide {{"a":{a},"b":{b}}}"#);
        let mut ran = Rates::run_with(Log::default());
        let rate = ran.send(&divide).into_content();
        let part = |name: &str| format!(r#"{{"{name}":{}}}"#, json(&rate)[name]);
        let script = [
            (&*format!("accept {rate}"), "ok"),
            (&*format!("dispute {}", part("wide")), "not_after"),
            (&*format!("haggle {}", part("narrow")), "not_after"),
            (r#"dispute {"wide":-1.5}"#, "ok"),
        ];
        ran.expect(&script);
        moved_to(Rates, &ran).expect(&script);

        let (mut supplied, mut untyped) = (Rates::run_with(Log::default()), Rates::graph().run());
        settle(&mut supplied, &divide, &rate);
        supplied.expect(&script);
        settle(&mut untyped, &divide, &rate);
        expect_settled(&mut untyped, &script);
    }
}

#[test]
fn a_returned_float_that_is_not_finite_counts_against_every_value() {
    for a in [0, 1, -1] {
        let mut run = Rates::run_with(Log::default());
        run.expect(&[
            (&format!(r#"divide {{"a":{a},"b":0}}"#), "ok"),
            (r#"dispute {"wide":1}"#, "not_after"),
            (r#"haggle {"narrow":1}"#, "not_after"),
        ]);
        assert_eq!(run.legal(), ["divide"]);
    }
}

#[test]
fn an_argument_that_overflows_its_float_is_refused() {
    Rates::run_with(Log::default()).expect(&[
        (r#"haggle {"narrow":1e39}"#, "arguments"),
        (r#"dispute {"wide":1e309}"#, "arguments"),
    ]);
}

#[test]
fn a_text_result_that_looks_like_a_number_bars_that_text() {
    for version in ["17", "1.5", "1.10", "2.0", "12e3"] {
        let amend = format!(r#"amend {{"version":"{version}"}}"#);
        let (mut typed, mut untyped) =
            (Versions::run_with(Log::default()), Versions::graph().run());
        settle(&mut typed, "release", version);
        settle(&mut untyped, "release", version);
        let seen = [settle(&mut typed, &amend, ""), settle(&mut untyped, &amend, "")];
        assert_eq!(seen, ["not_after"; 2], "{version}");
    }
}

fn untyped() -> Run<Graph> {
    let tools = ["scan", "route", "drop", "once"];
    let builder = tools.into_iter().fold(Graph::builder("G"), |it, name| it.tool_any(name));
    let builder = builder.requires("route", "scan(n) | scan(output.n = n)");
    let builder = builder.not_after("drop", "scan(n)").not_after("drop", "scan(output.n = n)");
    builder.max_calls("once", "1 per n").build().unwrap().run()
}

const LONG: [&str; 2] = ["420100019261290316851230", "420100019261290316851231"];

#[test]
fn numbers_that_round_to_one_float_never_pass_for_each_other() {
    for [seen, other] in [
        LONG,
        ["18446744073709551616", "18446744073709551617"],
        ["-9223372036854775808", "-9223372036854775809"],
        ["9007199254740992", "9007199254740993.0"],
        ["0.1", "0.10000000000000000001"],
        ["0", "1e-400"],
    ] {
        for shape in ["N", "[N]", r#"{"deep":[N]}"#] {
            let [seen, other] =
                [seen, other].map(|n| format!(r#"{{"n":{}}}"#, shape.replace('N', n)));
            for (seen, other) in [(&seen, &other), (&other, &seen)] {
                let (mut by_input, mut by_output) = (untyped(), untyped());
                settle(&mut by_input, &format!("scan {seen}"), "");
                assert_eq!(settle(&mut by_output, r#"scan {"n":"x"}"#, seen), "ok");
                for mut run in [by_input, by_output] {
                    let verdict = settle(&mut run, &format!("route {other}"), "");
                    assert_ne!(verdict, "ok", "{other} after {seen}");
                }
            }
        }
    }
}

#[test]
fn a_key_with_too_many_digits_is_refused_with_the_way_out_and_other_fields_may_have_them() {
    let (mut run, [long, _]) = (untyped(), LONG);
    let refused = now(run.admit(call(&format!(r#"once {{"n":{long}}}"#)))).unwrap_err();
    assert_refused(&refused, Rule::Arguments, &["`n`", "as a string"]);
    assert_eq!(settle(&mut run, &format!(r#"once {{"n":"{long}","note":{long}}}"#), ""), "ok");
}

#[test]
fn a_returned_key_with_too_many_digits_counts_against_every_value() {
    let mut run = untyped();
    settle(&mut run, r#"scan {"n":1}"#, &format!(r#"{{"n":{}}}"#, LONG[0]));
    assert_eq!(settle(&mut run, r#"drop {"n":2}"#, ""), "not_after");
}

#[test]
fn a_type_that_holds_long_integers_tells_them_apart() {
    let [seen, other] = LONG;
    Parcels::run_with(Log::default()).expect(&[
        (&format!(r#"scan {{"code":{seen},"any":0}}"#), "ok"),
        (&format!(r#"route {{"code":{other}}}"#), "requires"),
        (&format!(r#"route {{"code":{seen}}}"#), "ok"),
    ]);
}

/// The holder of a permit runs the call's text, which has every digit.
#[test]
fn a_key_of_any_json_gets_no_permit_for_a_number_that_only_rounds_to_it() {
    let (mut run, [seen, other]) = (Parcels::run_with(Log::default()), LONG);
    settle(&mut run, &format!(r#"scan {{"code":0,"any":{seen}}}"#), "");
    assert_ne!(settle(&mut run, &format!(r#"divert {{"any":{other}}}"#), ""), "ok");
}

#[test]
fn an_untyped_value_and_its_quoted_form_bar_each_other_and_do_not_vouch_for_each_other() {
    for pair in [["17", r#""17""#], ["1.5", r#""1.5""#], ["true", r#""true""#], ["[1]", r#"["1"]"#]]
    {
        for [first, then] in [pair, [pair[1], pair[0]]] {
            let with = |tool: &str, n: &str| format!(r#"{tool} {{"n":{n}}}"#);
            let mut run = untyped();
            settle(&mut run, &with("scan", first), r#"{"n":0}"#);
            let script = [
                (&*with("once", first), "ok"),
                (&*with("once", then), "max_calls"),
                (&*with("drop", then), "not_after"),
                (&*with("route", then), "requires"),
                (&*with("route", first), "ok"),
                (&*with("drop", "170"), "ok"),
            ];
            expect_settled(&mut run, &script);
        }
    }
}

#[test]
fn a_deep_key_is_compared_down_to_its_last_member() {
    let once = |leaf: &str| format!("once {}{leaf}{}", r#"{"n":"#.repeat(120), "}".repeat(120));
    let script = [
        (&*once(r#"{"a":1,"b":2}"#), "ok"),
        (&*once(r#"{"b":2.0,"a":1}"#), "max_calls"),
        (&*once(r#"{"a":1,"b":3}"#), "ok"),
    ];
    expect_settled(&mut untyped(), &script);
}
