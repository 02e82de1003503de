//! Keys in lists and in nested fields, read from types and from JSON.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use toolroute::{Graph, Options, Policy, Run, router, tool};

use crate::support::*;

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Flight {
    flight_number: u32,
    date: u32,
    #[serde(default)]
    seats: Vec<u32>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Trip {
    flights: Vec<Flight>,
}

#[derive(Deserialize, JsonSchema)]
struct Card {
    id: u32,
}

#[derive(Deserialize, JsonSchema)]
struct Payment {
    card: Card,
}

macro_rules! tools {
    ($($name:ident($($field:ident: $type:ty),*) $(-> $output:ty = $value:ident)?, ($($option:tt)*);)*) => {$(
        #[tool(next = any, $($option)*)]
        #[allow(unused_variables)]
        fn $name($($field: $type),*) $(-> $output)? { $($value)? }
    )*};
}

tools! {
    search(city: u32, found: Trip) -> Trip = found, ();
    book(city: u32, flights: Vec<Flight>), (requires = [
        Search(city, output.flights[*].flight_number = flights[*].flight_number, output.flights[*].date = flights[*].date)
    ]);
    seat(city: u32, flights: Vec<Flight>), (requires = [
        Search(output.flights[*].flight_number = flights[*].flight_number, output.flights[*].seats[*] = flights[*].seats[*])
    ]);
    add_card(payment: Payment), ();
    charge(spare: Payment), (requires = [AddCard(payment.card.id = spare.card.id)]);
}

router! { Airline { tools = [Search, Book, Seat, AddCard, Charge] } }

fn flights(flights: &[(u32, u32, &[u32])]) -> Value {
    let flight = |(number, date, seats): &(u32, u32, &[u32])| json!({ "flightNumber": number, "date": date, "seats": seats });
    flights.iter().map(flight).collect()
}

/// Checks the verdicts after two searches: with the tools here, elsewhere, and known only to a graph.
#[track_caller]
fn after_searching(calls: &[(&str, Value, &str)]) {
    fn check<P: Policy>(mut run: Run<P>, calls: &[(&str, Value, &str)]) {
        for (tool, input, verdict) in calls {
            assert_eq!(settle(&mut run, &format!("{tool} {input}"), ""), *verdict, "{input}");
        }
    }
    let (mut here, mut elsewhere, mut untyped) =
        (Airline::run(), Airline::run(), reread(Airline::graph()).run());
    for (city, found) in [
        (1, flights(&[(10, 1, &[7]), (20, 2, &[8])])),
        (2, flights(&[(30, 3, &[])])),
        (3, json!([])),
    ] {
        let found = json!({ "flights": found });
        let text = format!("search {}", json!({ "city": city, "found": found }));
        here.expect(&[(&text, "ok")]);
        assert_eq!(settle(&mut elsewhere, &text, &found.to_string()), "ok");
        assert_eq!(settle(&mut untyped, &text, &found.to_string()), "ok");
    }
    check(moved_to(Airline, &here), calls);
    check(here, calls);
    check(elsewhere, calls);
    check(untyped, calls);
}

fn booking(city: u32, legs: &[(u32, u32, &[u32])]) -> Value {
    json!({ "city": city, "flights": flights(legs) })
}

#[test]
fn all_pairs_match_one_call_and_paths_through_one_list_use_one_element() {
    after_searching(&[
        ("book", booking(1, &[(20, 2, &[]), (10, 1, &[]), (10, 1, &[])]), "ok"),
        ("book", booking(1, &[(10, 2, &[])]), "requires"),
        ("book", booking(1, &[(10, 2, &[]), (20, 1, &[])]), "requires"),
        ("book", booking(1, &[(10, 1, &[]), (30, 3, &[])]), "requires"),
        ("book", booking(3, &[(10, 1, &[])]), "requires"),
    ]);
}

#[test]
fn a_list_inside_a_list_belongs_to_its_element() {
    after_searching(&[
        ("seat", booking(0, &[(10, 0, &[7]), (20, 0, &[8])]), "ok"),
        ("seat", booking(0, &[(10, 0, &[8])]), "requires"),
        ("seat", booking(0, &[(30, 0, &[7])]), "requires"),
    ]);
}

#[test]
fn an_empty_list_of_mine_leaves_out_its_pairs_and_no_others() {
    after_searching(&[
        ("book", booking(3, &[]), "ok"),
        ("book", booking(4, &[]), "requires"),
        ("seat", booking(0, &[]), "ok"),
        ("seat", booking(0, &[(10, 0, &[]), (30, 0, &[])]), "ok"),
        ("seat", booking(0, &[(10, 0, &[7]), (40, 0, &[])]), "requires"),
    ]);
    Airline::run().expect(&[(r#"seat {"city":0,"flights":[]}"#, "requires")]);
}

#[test]
fn paths_go_deep_on_both_sides() {
    let paying = |field: &str, id: u32| json!({ field: { "card": { "id": id } } });
    after_searching(&[
        ("add_card", paying("payment", 1), "ok"),
        ("charge", paying("spare", 1), "ok"),
        ("charge", paying("spare", 2), "requires"),
    ]);
}

#[test]
fn a_refusal_names_the_first_element_that_fails_in_wire_names() {
    let said = reason(&mut Airline::run(), &format!("book {}", booking(1, &[(10, 2, &[])])));
    assert_eq!(
        said,
        "first call `search` with city = 1 returning flights[*].flightNumber = 10 and flights[*].date = 2"
    );
}

fn requiring(rule: &str) -> Graph {
    any_order("read find edit pay").requires("pay", rule).build().unwrap()
}

#[test]
fn one_alternative_must_hold_for_the_whole_list() {
    expect_settled(
        &mut requiring("read(id = ids[*]) | find(id = ids[*])").run(),
        &[
            (r#"read {"id":1}"#, "ok"),
            (r#"find {"id":2}"#, "ok"),
            (r#"pay {"ids":[1,2]}"#, "requires"),
            (r#"find {"id":1}"#, "ok"),
            (r#"pay {"ids":[1,2]}"#, "ok"),
        ],
    );
}

#[test]
fn each_element_answers_to_its_own_voider() {
    for rule in [
        "read(id = ids[*]) since edit(id = ids[*])",
        "read(shop, id = ids[*]) since edit(id = ids[*])",
    ] {
        expect_settled(
            &mut requiring(rule).run(),
            &[
                (r#"read {"shop":0,"id":1}"#, "ok"),
                (r#"edit {"id":2}"#, "ok"),
                (r#"read {"shop":0,"id":2}"#, "ok"),
                (r#"pay {"shop":0,"ids":[1,2]}"#, "ok"),
                (r#"edit {"id":2}"#, "ok"),
                (r#"pay {"shop":0,"ids":[1,2]}"#, "requires"),
                (r#"pay {"shop":0,"ids":[1]}"#, "ok"),
            ],
        );
    }
}

/// Searching the list once for each of its elements would take this test hours.
#[test]
fn a_long_list_is_judged_in_one_pass() {
    let rule = "read(id = ids[*]) since (edit(id = ids[*]) | find(id = others[*]) | find(id))";
    let mut run = requiring(rule).run();
    let text =
        format!("pay {}", json!({ "id": 1, "ids": vec![1; 100_000], "others": vec![1; 100_000] }));
    expect_settled(&mut run, &[(r#"read {"id":1}"#, "ok"), (&text, "ok")]);
}

#[test]
fn a_voider_on_another_list_voids_every_element() {
    expect_settled(
        &mut requiring("read(id = ids[*]) since edit(id = others[*])").run(),
        &[
            (r#"read {"id":1}"#, "ok"),
            (r#"edit {"id":9}"#, "ok"),
            (r#"read {"id":2}"#, "ok"),
            (r#"pay {"ids":[1,2],"others":[8,9]}"#, "requires"),
            (r#"pay {"ids":[2],"others":[8,9]}"#, "ok"),
        ],
    );
}

#[test]
fn a_tool_leaves_the_offer_when_no_list_would_pass() {
    let mut run = requiring("read(id = ids[*]) since edit(id = ids[*])").run();
    for (text, offered) in [
        (r#"read {"id":1}"#, true),
        (r#"edit {"id":2}"#, true),
        (r#"edit {"id":1}"#, false),
        (r#"read {"id":2}"#, true),
    ] {
        expect_settled(&mut run, &[(text, "ok")]);
        assert_eq!(run.legal().contains(&"pay"), offered, "{text}");
    }
}

#[test]
fn not_after_with_an_empty_list_is_about_any_call() {
    let mut run =
        any_order("ship pay").not_after("pay", "ship(id = ids[*])").build().unwrap().run();
    let empty = r#"pay {"ids":[]}"#;
    expect_settled(
        &mut run,
        &[
            (empty, "ok"),
            (r#"ship {"id":1}"#, "ok"),
            (empty, "not_after"),
            (r#"pay {"ids":[2]}"#, "ok"),
        ],
    );
}

#[test]
fn a_list_that_is_missing_or_is_no_list_is_refused() {
    let mut run = requiring("read(id = items[*].id)").run();
    expect_settled(&mut run, &[(r#"read {"id":1}"#, "ok")]);
    for input in ["{}", r#"{"items":1}"#, r#"{"items":{"id":1}}"#, r#"{"items":[{"id":1},{}]}"#] {
        assert_says(
            reason(&mut run, &format!("pay {input}")),
            &["its rules need a value for `items[*].id`"],
        );
    }
}

fn with_room_for_three() -> Run<Graph> {
    let graph = any_order("read lock pay edit")
        .requires("pay", "read(output[*] = id)")
        .not_after("edit", "read(output[*] = id)");
    graph
        .not_after("pay", "lock(ids[*] = id)")
        .build()
        .unwrap()
        .run()
        .with_options(Options::new().max_keys(3))
}

#[test]
fn a_result_with_more_values_than_there_is_room_for_is_unreadable() {
    for (result, pay, edit) in [
        ("[1,2,3,3,1]", "ok", "ok"),
        ("[1,2,3,4]", "requires", "not_after"),
        (r#"{"1":1}"#, "requires", "not_after"),
    ] {
        let mut run = with_room_for_three();
        assert_eq!(settle(&mut run, "read", result), "ok");
        expect_settled(&mut run, &[(r#"pay {"id":1}"#, pay), (r#"edit {"id":9}"#, edit)]);
    }
}

#[test]
fn the_values_of_an_input_list_count_towards_max_keys() {
    expect_settled(
        &mut with_room_for_three(),
        &[
            (r#"lock {"ids":[1,2,3,4]}"#, "key_limit"),
            (r#"lock {"ids":[1,2,2,2,3]}"#, "ok"),
            (r#"lock {"ids":[3,1]}"#, "ok"),
            (r#"lock {"ids":[4]}"#, "key_limit"),
        ],
    );
}

#[test]
fn a_huge_value_beside_a_long_list_is_not_copied_for_each_element() {
    let (huge, ids) = ("x".repeat(200_000), Vec::from_iter(0..20_000));
    let mut run = requiring("read(shop, output[*] = ids[*])").run();
    assert_eq!(
        settle(&mut run, &format!("read {}", json!({ "shop": huge })), &json!(ids).to_string()),
        "ok"
    );
    assert!(run.saved().len() < 1_000_000);
    let text = format!("pay {}", json!({ "shop": huge, "ids": ids }));
    assert_says(reason(&mut run, &text), &["a list that is not too long"]);
}
