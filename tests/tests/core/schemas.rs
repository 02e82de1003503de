//! Mending and bounds, on the corners of JSON Schema that a given schema can use.

use serde_json::{Value, json};
use toolroute::{Call, Options, router, tool};

use crate::support::*;

/// The arguments that the tool would get, or why it is refused.
fn admitted(options: Options, schema: Value, arguments: &str) -> Result<String, String> {
    let mut run = any_order("t").build().unwrap().run().with_options(options.schema("t", schema));
    let admitted = now(run.admit(Call::new("", "t", arguments)));
    admitted.map(|it| it.call().arguments().to_owned()).map_err(|it| it.into_content())
}

/// For a tool whose one field `n` has this schema.
fn with_field(schema: Value, value: &str) -> Result<String, String> {
    admitted(
        Options::new(),
        json!({ "properties": { "n": schema } }),
        &format!(r#"{{"n":{value}}}"#),
    )
}

#[test]
fn a_minimum_of_zero_is_a_bound_unless_the_type_is_unsigned() {
    assert_says(
        with_field(json!({ "type": "number", "minimum": 0 }), "-1").unwrap_err(),
        &["at least 0"],
    );
}

#[test]
fn a_number_that_the_first_forms_integer_type_cannot_hold_is_judged_by_the_next() {
    for (format, least, most) in
        [("uint16", 0, 65535), ("int8", -128, 127), ("int16", -32768, 32767)]
    {
        let small =
            json!({ "type": "integer", "format": format, "minimum": least, "maximum": most });
        let wide = json!({ "type": "integer", "minimum": -5, "maximum": 5 });
        for number in [least - 9, most + 1] {
            let why =
                with_field(json!({ "anyOf": [small, wide] }), &number.to_string()).unwrap_err();
            assert_says(why, &[if number < 0 { "at least -5," } else { "at most 5," }]);
        }
    }
}

#[test]
fn a_constant_form_takes_only_its_own_value() {
    let schema = json!({ "anyOf": [{ "type": "integer", "const": 50 }, { "type": "integer", "maximum": 3 }] });
    assert!(with_field(schema.clone(), "50").is_ok());
    assert_says(with_field(schema, "7").unwrap_err(), &["at most 3"]);
}

#[test]
fn an_unknown_member_may_be_an_alias_unless_the_schema_takes_others() {
    for (others, is_refused) in [(json!(false), true), (json!(true), false)] {
        let fields = json!({ "n": { "type": "integer", "maximum": 3 } });
        let schema = json!({ "properties": fields, "additionalProperties": others });
        assert_eq!(admitted(Options::new(), schema, r#"{"m":9}"#).is_err(), is_refused);
    }
}

#[test]
fn each_value_and_each_schema_on_the_way_counts_towards_the_depth_of_600() {
    // A choice, a member, an alias, an item and a quoted number take one level each.
    let list = json!({ "type": "array", "items": { "type": "integer", "maximum": 3 } });
    let inner = json!({ "type": "object", "properties": { "list": list } });
    let last = json!({ "anyOf": [{ "type": "object", "properties": { "inner": inner } }] });
    let check = |references: usize| {
        let reference = |to: usize| json!({ "$ref": format!("#/$defs/d{to}") });
        let mut schema = reference(1);
        for at in 1..=references {
            schema["$defs"][format!("d{at}")] =
                if at == references { last.clone() } else { reference(at + 1) };
        }
        admitted(Options::new().mend(false), schema, r#"{"inner":{"alias":["2"]}}"#)
    };
    check(595).unwrap();
    assert_says(check(596).unwrap_err(), &["nested too deeply"]);
}

#[test]
fn pythons_false_and_a_long_whole_float_are_mended() {
    assert_eq!(with_field(json!({ "type": "boolean" }), r#""False""#).unwrap(), r#"{"n":false}"#);
    let whole = with_field(json!({ "type": "integer" }), "1.234567e16");
    assert_eq!(whole.unwrap(), r#"{"n":12345670000000000}"#);
}

#[test]
fn nothing_is_mended_inside_a_value_that_may_be_anything() {
    let typed = json!({ "type": "object", "properties": { "m": { "type": "integer" } } });
    let value = r#"{"m":"3"}"#;
    assert_eq!(with_field(json!({ "anyOf": [typed] }), value).unwrap(), r#"{"n":{"m":3}}"#);
    assert_eq!(with_field(json!({ "anyOf": [typed, {}] }), value).unwrap(), r#"{"n":{"m":"3"}}"#);
}

#[test]
fn the_size_limit_is_on_the_arguments_as_they_were_sent() {
    let (schema, sent) = (json!({ "properties": { "n": { "type": "integer" } } }), r#"{"n":"3"}"#);
    let limited = |bytes| admitted(Options::new().max_argument_bytes(bytes), schema.clone(), sent);
    assert_eq!(limited(sent.len()).unwrap(), r#"{"n":3}"#);
    assert_says(limited(sent.len() - 1).unwrap_err(), &["bytes long"]);
}

#[test]
fn a_key_that_serde_json_reads_as_more_json_is_refused() {
    let hidden = r#"{"n":{"$serde_json::private::RawValue":"{\"a\":1,\"a\":2}"}}"#;
    assert!(admitted(Options::new(), json!({}), hidden).is_err());
}

fn one() -> Option<u8> {
    Some(1)
}

#[tool(next = any)]
fn echo(#[serde(default = "one")] n: Option<u8>) -> Option<u8> {
    n
}

router! { Echoes { tools = [Echo] } }

#[test]
fn null_is_none_even_where_the_default_is_not() {
    let mut run = Echoes::run();
    assert_eq!(
        [r#"echo {"n":null}"#, "echo"].map(|text| run.send(text).into_content()),
        ["null", "1"]
    );
}

#[test]
fn only_what_looks_like_a_control_token_is_taken_off_a_name() {
    let mut run = Echoes::run();
    run.expect(&[("echo<|end_header_id|>", "ok"), ("echo<|Other|>", "unknown_tool")]);
}
