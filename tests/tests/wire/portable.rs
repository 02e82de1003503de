//! Schemas that every client reads, from `ToolSpec::schema` on.

#![allow(dead_code, unused_variables, reason = "these inputs exist to be parsed")]

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use toolroute::{
    Call, ToolSpec, router, tool,
    wire::{Format, Wire},
};

use crate::{schema::Plant, support::*};

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
enum Side {
    Left,
    Right,
}

#[tool(next = any)]
fn draw(
    size: (u16, u16),
    label: Option<(u8, String)>,
    /// Whether to fill it.
    fill: Option<bool>,
    #[schemars(range(max = 9))] width: Option<u8>,
    side: Option<Side>,
    #[serde(default)] extra: Value,
    #[serde(default)] extras: Vec<Value>,
    #[serde(default)] by_name: BTreeMap<String, Option<f64>>,
    /// A field may be named like a keyword.
    #[serde(default)]
    items: [bool; 2],
) -> (Option<bool>, Value) {
    (fill, extra)
}

router! { Canvas { tools = [Draw] } }

#[test]
fn a_spec_has_no_list_of_types_no_bare_true_and_no_array_without_items() {
    let fields = &ToolSpec::of::<Draw>().schema()["properties"];
    let nothing = json!({ "type": "null" });
    assert_eq!(
        fields["fill"],
        json!({ "description": "Whether to fill it.", "anyOf": [{ "type": "boolean" }, nothing] })
    );
    assert_eq!(
        fields["side"],
        json!({ "anyOf": [{ "type": "string", "enum": ["Left", "Right"] }, nothing] })
    );
    assert_eq!(
        (&fields["width"]["anyOf"][0]["maximum"], &fields["width"]["anyOf"][1]),
        (&json!(9), &nothing)
    );
    assert_eq!(fields["by_name"]["additionalProperties"]["anyOf"][1], nothing);
    assert_eq!(
        (&fields["size"]["items"]["maximum"], fields["size"].get("prefixItems")),
        (&json!(65535), None)
    );
    let label = &fields["label"]["anyOf"][0];
    assert_eq!((&label["items"]["anyOf"], &label["maxItems"]), (&label["prefixItems"], &json!(2)));
    assert!(fields["extra"].is_object());
    assert_eq!(
        (&fields["extras"]["items"], &fields["items"]["items"]),
        (&json!({}), &json!({ "type": "boolean" }))
    );

    let output = ToolSpec::of::<Draw>().output_schema().unwrap();
    assert_eq!(output["prefixItems"], json!([{ "anyOf": [{ "type": "boolean" }, nothing] }, {}]));
}

#[test]
fn the_guard_reads_the_portable_schema_as_it_would_the_plain_one() {
    for (arguments, runs) in [
        (r#"{"size":[1,2],"label":[1,"a"],"fill":null,"side":null,"extra":[1]}"#, true),
        (r#"{"size":["1",2.0],"label":["1","2"],"fill":"true","width":"9"}"#, true),
        (r#"{"size":[1,2],"width":10}"#, false),
        (r#"{"size":[1,2,3]}"#, false),
        (r#"{"size":[1,2],"label":["a",1]}"#, false),
    ] {
        let outcome = dispatch(&mut Canvas::run(), &[Call::new("", "draw", arguments)]).remove(0);
        assert_eq!(outcome.is_success(), runs, "{arguments}: {}", outcome.content());
    }
}

#[derive(Deserialize, JsonSchema)]
struct Folder {
    folders: Vec<Folder>,
}

#[derive(Deserialize, JsonSchema, Default)]
struct Chain {
    /// What follows.
    #[serde(default)]
    rest: Box<Link>,
}

#[derive(Deserialize, JsonSchema, Default)]
struct Link {
    chains: Vec<Chain>,
}

#[tool(next = any)]
fn make(root: Folder) {}

#[tool(next = any)]
fn follow(first: Link) {}

#[test]
fn gemini_takes_recursion_only_through_a_field_that_is_not_required() {
    let wire = Wire::new(Format::Gemini);
    assert!(wire.schema(ToolSpec::of::<Plant>()).is_ok());
    let error = wire.schema(ToolSpec::of::<Make>()).unwrap_err();
    assert!(error.to_string().contains("recursive through required fields"), "{error}");

    let schema = wire.schema(ToolSpec::of::<Follow>()).unwrap();
    assert_eq!(
        schema["properties"]["first"]["properties"]["chains"]["items"]["properties"]["rest"],
        json!({ "description": "What follows.", "anyOf": [{ "$ref": "#/$defs/Link_0" }] })
    );
}
