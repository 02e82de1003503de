//! Schemas: each provider's subset, and the promise that whatever fits one parses.

#![allow(dead_code, unused_variables, reason = "these inputs exist to be parsed")]

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use toolroute::{
    Call, Router, router, tool,
    wire::{ErrorKind, Format, Wire},
};

use crate::support::*;

#[derive(Deserialize, JsonSchema, Default)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Place/of «rest»")]
pub struct Place {
    /// A field may be named like a keyword.
    title: String,
    #[serde(default)]
    floor: i32,
    point: Option<(f32, f32)>,
}

#[derive(Deserialize, JsonSchema, Default)]
pub enum Speed {
    /// Next week.
    #[default]
    Slow,
    Fast,
    Within {
        hours: u8,
    },
}

#[derive(Deserialize, JsonSchema)]
pub struct Card {
    number: String,
    #[serde(default)]
    save: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(tag = "kind")]
pub enum Payment {
    Cash,
    Card(Card),
}

#[derive(Deserialize, JsonSchema)]
pub struct Share {
    #[serde(default)]
    cents: u32,
    #[serde(flatten)]
    payment: Payment,
}

/// Send a parcel.
#[tool(next = any)]
pub fn ship(
    /// Where to.
    to: Place,
    via: Option<Place>,
    #[serde(default)] speed: Speed,
    #[serde(default)] shares: Vec<Share>,
    labels: BTreeSet<String>,
    grade: char,
    weight: u32,
) {
}

#[derive(Deserialize, JsonSchema)]
pub struct Node {
    /// The rest of the chain.
    next: Option<Box<Node>>,
    #[serde(default)]
    children: Vec<Node>,
}

#[tool(next = any)]
pub fn plant(tree: Node) {}

#[tool(next = any)]
pub fn graft(#[input] tree: Node) {}

#[tool(next = any)]
pub fn ping() {}

#[tool(next = any)]
fn tally(counts: Vec<BTreeMap<String, u8>>) {}

#[tool(next = any)]
fn store(anything: Value) {}

#[tool(next = any)]
fn pair(both: (u8, String)) {}

#[tool(next = any)]
fn pay(#[input] payment: Payment) {}

#[tool(next = any)]
fn dashed(#[serde(rename = "dry-run")] dry_run: bool) {}

router! {
    pub Portable { tools = [Ship, Ping], entry = any }
}

router! {
    pub Recursive { tools = [Plant, Graft], entry = any }
}

router! {
    Awkward { tools = [Ping, Tally, Store, Pair, Pay, Dashed], entry = [Ping] }
}

fn schema_of<R: Router>(name: &str, wire: Wire) -> Result<Value, String> {
    let spec = R::specs().iter().find(|spec| spec.name() == name).unwrap();
    wire.schema(spec).map_err(|error| error.to_string())
}

/// A random value of the schema's shape, at the edges of its bounds.
fn sample(rng: &mut Rng, schema: &Value, root: &Value, depth: usize) -> Value {
    let pick = |rng: &mut Rng, list: &Value| {
        let list = list.as_array().unwrap();
        // `null` comes last, which ends a recursion.
        list[if depth > 6 { list.len() - 1 } else { rng.usize(..list.len()) }].clone()
    };
    if let Some(reference) = schema["$ref"].as_str() {
        return sample(rng, root.pointer(&reference[1..]).unwrap(), root, depth + 1);
    } else if schema["enum"].is_array() {
        return pick(rng, &schema["enum"]);
    } else if schema["anyOf"].is_array() && schema["properties"].is_null() {
        let variant = pick(rng, &schema["anyOf"]);
        return sample(rng, &variant, root, depth + 1);
    }
    let kind =
        if schema["type"].is_array() { pick(rng, &schema["type"]) } else { schema["type"].clone() };
    match kind.as_str().unwrap() {
        "object" => {
            let variant = schema.get("anyOf").map(|variants| pick(rng, variants));
            let mut object =
                variant.map_or(json!({}), |variant| sample(rng, &variant, root, depth + 1));
            for (name, field) in schema["properties"].as_object().unwrap() {
                if schema["required"].as_array().is_some_and(|names| names.contains(&json!(name)))
                    || rng.bool()
                {
                    object[name] = sample(rng, field, root, depth + 1);
                }
            }
            object
        }
        "array" => {
            // Anthropic's subset states a tuple's length only in words.
            let is_pair = schema["minItems"] == 2
                || schema["description"].to_string().contains("minItems: 2");
            let length = if is_pair { 2 } else { rng.usize(..=usize::from(depth < 6)) };
            (0..length)
                .map(|at| {
                    sample(
                        rng,
                        schema["prefixItems"].get(at).unwrap_or(&schema["items"]),
                        root,
                        depth + 1,
                    )
                })
                .collect()
        }
        "integer" => {
            schema.get(if rng.bool() { "minimum" } else { "maximum" }).cloned().unwrap_or(json!(1))
        }
        "number" => json!(0.5),
        "string" => json!("x"),
        "boolean" => json!(rng.bool()),
        _ => Value::Null,
    }
}

fn assert_samples_parse<R: Router>(mut run: toolroute::Run<R>, wire: Wire) {
    for spec in R::specs() {
        let schema = wire.schema(spec).unwrap();
        for seed in 0..100 {
            let arguments = sample(&mut Rng::with_seed(seed), &schema, &schema, 0).to_string();
            let outcome = &dispatch(&mut run, &[Call::new("", spec.name(), &arguments)])[0];
            assert!(outcome.is_success(), "{wire:?}\n{arguments}\n{}", outcome.content());
        }
    }
}

#[test]
fn whatever_fits_a_rendered_schema_parses() {
    for format in ALL {
        for strict in [false, true] {
            assert_samples_parse(Portable::run(), Wire::new(format).strict(strict));
        }
    }
    for strict in [false, true] {
        assert_samples_parse(Recursive::run(), Wire::new(Format::OpenAiChat).strict(strict));
    }
}

#[test]
fn every_schema_has_an_object_root_and_only_portable_keywords() {
    for format in FORMATS {
        let schema = schema_of::<Portable>("ship", Wire::new(format)).unwrap();
        for keyword in ["$schema", "$ref", "$defs", "oneOf", "const", "uint32"] {
            assert!(!schema.to_string().contains(keyword), "{keyword} in {schema}");
        }
        let to = &schema["properties"]["to"];
        assert_eq!(
            (&to["description"], &to["properties"]["title"]["type"]),
            (&json!("Where to."), &json!("string"))
        );
        let empty = schema_of::<Portable>("ping", Wire::new(format)).unwrap();
        assert_eq!((&empty["type"], &empty["properties"]), (&json!("object"), &json!({})));
    }
}

#[test]
fn strict_modes_differ_on_optional_fields_and_bounds() {
    let openai = schema_of::<Portable>("ship", Wire::new(Format::OpenAiChat).strict(true)).unwrap();
    assert_eq!(openai["required"].as_array().unwrap().len(), 7);
    assert_eq!(openai["properties"]["shares"]["anyOf"][1], json!({ "type": "null" }));
    assert_eq!(
        openai["properties"]["weight"],
        json!({ "type": "integer", "minimum": 0, "maximum": u32::MAX })
    );

    let anthropic =
        schema_of::<Portable>("ship", Wire::new(Format::Anthropic).strict(true)).unwrap();
    assert_eq!(anthropic["required"].as_array().unwrap().len(), 4);
    assert_eq!(anthropic["properties"]["via"]["type"], "object");
    assert_eq!(
        anthropic["properties"]["weight"],
        json!({ "type": "integer", "description": "(maximum: 4294967295, minimum: 0)" })
    );
}

#[test]
fn responses_always_says_whether_a_tool_is_strict() {
    for strict in [false, true] {
        let body = Wire::new(Format::OpenAiResponses)
            .strict(strict)
            .offer(&Agent::run(), &mut json!({}))
            .unwrap();
        assert_eq!(body["tools"][0]["strict"], strict);
    }
}

#[test]
fn recursion_is_an_error_where_it_is_not_known_to_work() {
    for format in [Format::Anthropic, Format::Gemini, Format::Ollama] {
        assert_samples_parse(Recursive::run(), Wire::new(format));
    }
    for name in ["plant", "graft"] {
        for wire in [Wire::new(Format::Anthropic).strict(true), Wire::new(Format::Bedrock)] {
            let error = schema_of::<Recursive>(name, wire).unwrap_err();
            assert!(
                error.starts_with(&format!("cannot offer `{name}`: its input is recursive")),
                "{error}"
            );
        }
    }
}

#[test]
fn what_strict_mode_cannot_express_is_named_with_its_field() {
    for (name, problem) in [
        ("tally", "`counts[]` is a map"),
        ("store", "`anything` takes any JSON"),
        ("pair", "`both` is a tuple"),
    ] {
        for format in [Format::OpenAiChat, Format::Anthropic] {
            assert!(schema_of::<Awkward>(name, Wire::new(format)).is_ok());
            let error = schema_of::<Awkward>(name, Wire::new(format).strict(true)).unwrap_err();
            assert!(
                error.starts_with(&format!("cannot offer `{name}`: its field {problem}")),
                "{error}"
            );
        }
    }
    assert!(
        schema_of::<Awkward>("dashed", Wire::new(Format::Gemini))
            .unwrap_err()
            .ends_with("rename `dry-run`")
    );
}

#[test]
fn a_bad_tool_fails_the_first_request_though_it_is_not_legal_yet() {
    for format in FORMATS {
        let error = Wire::new(format).offer(&Awkward::run(), &mut request(format)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Tool);
        assert!(
            error.to_string().starts_with("cannot offer `pay`: its input is not a plain object"),
            "{error}"
        );
    }
}

/// An object with `N` optional fields.
#[derive(Deserialize)]
struct Wide<const N: usize> {}

impl<const N: usize> JsonSchema for Wide<N> {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        format!("Wide{N}").into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        let fields: Value =
            (0..N).map(|at| (format!("f{at}"), json!({ "type": "string" }))).collect();
        schemars::json_schema!({ "type": "object", "properties": fields })
    }
}

#[tool(next = [Second])]
fn first(#[input] input: Wide<24>) {}

#[tool(next = [])]
fn second(#[input] input: Wide<1>) {}

#[tool(next = [])]
fn huge(#[input] input: Wide<5001>) {}

router! {
    Crowded { tools = [First, Second], entry = [First] }
}

router! {
    Oversized { tools = [Huge], entry = [Huge] }
}

#[test]
fn strict_ceilings_name_the_tool_that_passes_them() {
    let anthropic = Wire::new(Format::Anthropic).strict(true);
    assert!(
        anthropic
            .steering(toolroute::wire::Steering::Trim)
            .offer(&Crowded::run(), &mut json!({}))
            .is_ok()
    );
    assert_eq!(
        anthropic.offer(&Crowded::run(), &mut json!({})).unwrap_err().to_string(),
        "cannot offer `second`: with it the request has 25 optional fields, and strict mode takes 24"
    );
    assert_eq!(
        schema_of::<Oversized>("huge", Wire::new(Format::OpenAiChat).strict(true)).unwrap_err(),
        "cannot offer `huge`: its input has 5001 fields, and strict mode takes 5000"
    );
}
