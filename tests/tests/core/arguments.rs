//! What reaches a tool as its input, and what a model is told when nothing can.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;
use toolroute::{Call, Options, Outcome, Rule, router, tool};

use crate::support::*;

#[derive(Debug, Default, Deserialize, JsonSchema)]
struct Page {
    #[serde(default)]
    size: u32,
}

#[tool(next = any)]
fn flat(#[state] log: &Log, query: String, #[serde(default)] limit: u32) -> String {
    log.push("flat");
    format!("{query} {limit}")
}

#[tool(next = any)]
fn nested(#[state] log: &Log, #[serde(default)] pages: Vec<Page>, extra: Option<Value>) -> u32 {
    log.push(format!("nested {}", extra.is_some()));
    pages.iter().map(|page| page.size).sum()
}

#[tool(next = any)]
fn own(#[state] log: &Log, #[input] page: Page) -> u32 {
    log.push("own");
    page.size
}

#[tool(next = any)]
fn map(#[state] log: &Log, #[input] map: BTreeMap<String, u32>) -> usize {
    log.push("map");
    map.len()
}

fn explode<'de, D: serde::Deserializer<'de>>(_: D) -> Result<u32, D::Error> {
    quiet_panic()
}

#[tool(next = any)]
fn touchy(#[state] log: &Log, #[serde(deserialize_with = "explode")] n: u32) -> u32 {
    log.push("touchy");
    n
}

router! { Inputs { tools = [Flat, Nested, Own, Map, Touchy], state = Log } }

/// Checks that both ways agree, and that a body ran exactly if the call succeeded.
fn outcome_under(limit: Option<usize>, name: &str, arguments: &str) -> Outcome {
    let [short, long] = both_ways().map(|options| {
        let options = limit.into_iter().fold(options, Options::max_argument_bytes);
        let mut run = Inputs::run_with(Log::default()).with_options(options);
        let outcome = now(run.dispatch(Call::new("1", name, arguments)));
        assert_eq!(run.state().all().len(), usize::from(outcome.is_success()));
        assert_eq!(run.position().is_some(), outcome.is_success());
        outcome
    });
    assert_eq!(short, long);
    short
}

fn outcome(name: &str, arguments: &str) -> Outcome {
    outcome_under(None, name, arguments)
}

#[test]
fn empty_text_and_null_mean_an_empty_object() {
    for text in ["", " \n", "null", " null ", "{}"] {
        for name in ["nested", "own", "map"] {
            assert_eq!(outcome(name, text).content(), "0", "{name} {text:?}");
        }
        assert_refused(
            &outcome("flat", text),
            Rule::Arguments,
            &["bad arguments: missing field `query`", "string"],
        );
    }
}

#[test]
fn an_input_of_unit_takes_an_empty_object_and_no_other() {
    #[tool(next = any)]
    fn ping(#[input] _nothing: ()) {}
    router! { Bare { tools = [Ping] } }
    Bare::run().expect(&[("ping { }", "ok"), (r#"ping {"a":1}"#, "arguments")]);
}

#[test]
fn anything_but_one_whole_object_is_refused() {
    for (text, why) in [
        ("[]", "not an array"),
        (r#"["a", 1]"#, "not an array"),
        (r#""{}""#, "not a string"),
        ("12", "must be a JSON object"),
        ("{", "incomplete"),
        (r#"{"query":"a"#, "incomplete"),
        ("{}{}", "not valid JSON"),
        ("{}}", "not valid JSON"),
        ("{'query':1}", "not valid JSON"),
    ] {
        for name in ["flat", "nested", "own", "map"] {
            assert_refused(&outcome(name, text), Rule::Arguments, &[why]);
        }
    }
}

#[test]
fn a_repeated_key_is_refused_however_it_is_spelt_and_wherever_it_is() {
    let many: String = (0..40).map(|n| format!(r#""k{n}":1,"#)).collect();
    for (name, text) in [
        ("flat", r#"{"query":"a","query":"b"}"#),
        ("flat", r#"{"query":"a","limit":null,"limit":2}"#),
        ("map", r#"{"a":1,"a":2}"#),
        ("map", r#"{"a":1,"\u0061":2}"#),
        ("map", r#"{"\u0061":1,"a" :2}"#),
        ("map", &format!(r#"{{{many}"k39":2}}"#)),
        ("own", r#"{"other":{"b":[]},"other":2}"#),
        ("nested", r#"{"extra":[{"a":"}\"","a":2}]}"#),
    ] {
        assert_refused(&outcome(name, text), Rule::Arguments, &["is repeated"]);
    }
    assert!(
        outcome("nested", r#"{"extra":{"extra":[{"a":1},{"a":{"a":"a"}}],"a":1}}"#).is_success()
    );
    assert_eq!(outcome("map", &format!(r#"{{{many}"last":2}}"#)).content(), "41");
}

/// Random JSON whose strings look like syntax. Sets `repeats` if some object has a key twice.
fn random_json(rng: &mut fastrand::Rng, depth: u8, repeats: &mut bool) -> String {
    const TEXTS: [&str; 9] = ["", "a", "ab", "b", ":", "}", "[", r#"\""#, r"\\"];
    let text = |rng: &mut fastrand::Rng| format!(r#""{}""#, rng.choice(TEXTS).unwrap());
    let length = rng.u8(0..4);
    match if depth == 0 { 0 } else { rng.u8(0..5) } {
        0 => text(rng),
        1 => {
            let items = (0..length).map(|_| random_json(rng, depth - 1, repeats));
            format!("[{}]", Vec::from_iter(items).join(","))
        }
        _ => {
            let keys = Vec::from_iter((0..length).map(|_| text(rng)));
            *repeats |= (1..keys.len()).any(|at| keys[..at].contains(&keys[at]));
            let member = |key| format!("{key}:{}", random_json(rng, depth - 1, repeats));
            format!("{{{}}}", Vec::from_iter(keys.iter().map(member)).join(","))
        }
    }
}

#[test]
fn random_arguments_are_refused_exactly_if_they_repeat_a_key() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut refused = 0;
    for _ in 0..1000 {
        let mut repeats = false;
        let text = format!(r#"{{"extra":{}}}"#, random_json(&mut rng, 3, &mut repeats));
        let outcome = outcome(rng.choice(["nested", "own"]).unwrap(), &text);
        assert_eq!(verdict(&outcome), if repeats { "arguments" } else { "ok" }, "{text}");
        refused += usize::from(repeats);
    }
    assert!((100..900).contains(&refused), "{refused}");
}

#[test]
fn an_unknown_field_is_refused_only_for_a_generated_input() {
    let refused = outcome("flat", r#"{"query":"a","limt":1}"#);
    assert_refused(&refused, Rule::Arguments, &["bad arguments: unknown field `limt`", "`limit`"]);
    assert_refused(&outcome("flat", r#"{"query":"a","limt":null}"#), Rule::Arguments, &["`limt`"]);
    assert_eq!(outcome("own", r#"{"size":3,"other":1}"#).content(), "3");
}

#[test]
fn a_bad_value_names_its_field_and_what_was_expected() {
    assert_refused(
        &outcome("flat", r#"{"query":1}"#),
        Rule::Arguments,
        &["`query`", "expected a string"],
    );
    let deep = outcome("nested", r#"{"pages":[{},{"size":-1}]}"#);
    assert_refused(&deep, Rule::Arguments, &["`pages[1].size`", "expected u32"]);
    let long = outcome("own", &format!(r#"{{"size":"{}"}}"#, "x".repeat(5000)));
    assert_refused(&long, Rule::Arguments, &["`size`", "...", "expected u32"]);
}

#[test]
fn null_stands_for_a_default_but_not_for_a_required_field() {
    assert_eq!(outcome("flat", r#"{"query":"a","limit":null}"#).content(), "a 0");
    assert_eq!(outcome("own", r#"{"size":null}"#).content(), "0");
    assert_eq!(
        outcome("nested", r#"{"pages":[{"size":null},{"size":2}],"extra":null}"#).content(),
        "2"
    );
    assert_refused(&outcome("flat", r#"{"query":null}"#), Rule::Arguments, &["`query`", "null"]);
}

#[test]
fn arguments_may_nest_128_levels_and_no_more() {
    for (open, close) in [("[", "]"), (r#"{"a":"#, "}")] {
        let nest = |levels: usize| {
            format!(r#"{{"extra":{}1{}}}"#, open.repeat(levels - 1), close.repeat(levels - 1))
        };
        for name in ["nested", "own"] {
            assert!(outcome(name, &nest(128)).is_success());
            for levels in [129, 50_000] {
                assert_refused(&outcome(name, &nest(levels)), Rule::Arguments, &["128 levels"]);
            }
        }
    }
}

#[test]
fn arguments_may_be_16_mib_unless_another_limit_is_set() {
    let blanks = " ".repeat((16 << 20) + 1);
    assert_refused(&outcome("own", &blanks), Rule::Arguments, &["16777217", "limit is 16777216"]);
    assert!(outcome_under(Some(10), "own", r#"{"size":1}"#).is_success());
    assert_refused(
        &outcome_under(Some(10), "own", r#"{"size":10}"#),
        Rule::Arguments,
        &["limit is 10"],
    );
}

#[test]
fn a_parser_that_panics_refuses_the_call() {
    assert_refused(&outcome("touchy", r#"{"n":1}"#), Rule::Arguments, &["panic"]);
}

#[track_caller]
fn assert_one_short_line(outcome: &Outcome) {
    for text in [outcome.content().to_owned(), outcome.violation().unwrap().to_string()] {
        let breaks = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{202e}');
        assert!(!text.contains(breaks) && text.len() < 1500, "{text:?}");
    }
}

#[test]
fn whatever_the_model_sends_a_violation_is_one_short_line() {
    for piece in
        ["a\nb\r\0", "\u{1b}[2J\u{85}", "\u{2028}\u{202e}", "é🦀\u{301}", "`'\"\\", ", expected \n"]
    {
        for text in [piece.to_owned(), piece.repeat(2000)] {
            let quoted = Value::from(text.as_str());
            assert_one_short_line(&outcome(&text, "{}"));
            assert_one_short_line(&outcome("flat", &text));
            assert_one_short_line(&outcome("flat", &format!("{{{quoted}:1}}")));
            assert_one_short_line(&outcome("map", &format!("{{{quoted}:{quoted}}}")));
            assert_one_short_line(&outcome("map", &format!("{{{quoted}:1,{quoted}:1}}")));
            assert_one_short_line(
                &crate::shop::shop().send(&format!(r#"refund {{"order_id":{quoted}}}"#)),
            );
        }
    }
}

#[test]
fn mangled_arguments_never_panic_and_only_valid_json_gets_through() {
    let mut rng = fastrand::Rng::with_seed(7);
    let mut passed = 0;
    for _ in 0..2000 {
        let mut text: Vec<_> =
            r#"{"pages":[{"size":1},{"size":null}],"extra":{"a\"":"é\\"}}"#.chars().collect();
        for _ in 0..rng.u8(1..4) {
            let at = rng.usize(..text.len());
            match rng
                .choice(['{', '}', '[', ']', '"', ':', ',', '\\', ' ', '1', '\n', '-', '-'])
                .unwrap()
            {
                '-' => drop(text.remove(at)),
                other => text.insert(at, other),
            }
        }
        let text = String::from_iter(text);
        let outcome = outcome(rng.choice(["nested", "own"]).unwrap(), &text);
        if outcome.is_success() {
            // Fields that a tool ignores are skipped, not decoded.
            serde_json::from_str::<serde::de::IgnoredAny>(&text).unwrap();
            passed += 1;
        } else {
            assert_one_short_line(&outcome);
            assert!(!outcome.content().contains("panic"), "{text}");
        }
    }
    assert!((50..1500).contains(&passed), "{passed}");
}
