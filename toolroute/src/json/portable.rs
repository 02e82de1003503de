//! Respells a JSON Schema so that every client reads it. It allows the same values as before.

use serde_json::{Map, Value, json};

type Object = Map<String, Value>;

/// Keywords that hold subschemas by name.
const NAMED: [&str; 5] =
    ["properties", "patternProperties", "dependentSchemas", "$defs", "definitions"];

/// Keywords that hold one subschema, or a list of them.
const INNER: [&str; 11] = [
    "items",
    "prefixItems",
    "anyOf",
    "oneOf",
    "allOf",
    "not",
    "if",
    "then",
    "else",
    "contains",
    "propertyNames",
];

/// Keywords for which `true` and `false` are the usual spelling.
const FLAGS: [&str; 3] = ["additionalProperties", "unevaluatedProperties", "unevaluatedItems"];

/// Leaves no schema that is `true` or `false`, no list of types and no array without `items`.
pub(crate) fn rewrite(schema: &mut Value) {
    if let Value::Bool(allows) = *schema {
        *schema = if allows { json!({}) } else { json!({ "not": {} }) };
    }
    let Value::Object(schema) = schema else { return };
    // The `false` that ends a tuple says what its length can.
    if schema.get("items") == Some(&Value::Bool(false))
        && let Some(length) = schema.get("prefixItems").and_then(Value::as_array).map(Vec::len)
    {
        let most = schema.get("maxItems").and_then(Value::as_u64).unwrap_or(u64::MAX);
        schema.insert("maxItems".into(), most.min(length as u64).into());
        schema.remove("items");
    }
    for (key, value) in schema.iter_mut() {
        match value {
            Value::Object(named) if NAMED.contains(&&**key) => named.values_mut().for_each(rewrite),
            Value::Array(listed) if INNER.contains(&&**key) => listed.iter_mut().for_each(rewrite),
            _ if INNER.contains(&&**key) => rewrite(value),
            Value::Object(_) if FLAGS.contains(&&**key) => rewrite(value),
            _ => {}
        }
    }
    give_items(schema);
    split_types(schema);
}

fn give_items(schema: &mut Object) {
    let is_array = match schema.get("type") {
        Some(Value::Array(kinds)) => kinds.iter().any(|kind| kind == "array"),
        kind => kind.is_some_and(|kind| kind == "array"),
    };
    if !is_array || schema.contains_key("items") || schema.contains_key("unevaluatedItems") {
        return;
    }
    let places = schema.get("prefixItems").and_then(Value::as_array).map_or(&[][..], Vec::as_slice);
    let most = schema.get("maxItems").and_then(Value::as_u64);
    let mut kinds: Vec<Value> = Vec::new();
    for place in places.iter().filter(|_| most.is_some_and(|most| most <= places.len() as u64)) {
        if !kinds.contains(place) {
            kinds.push(place.clone());
        }
    }
    let items = match kinds.len() {
        0 => json!({}),
        1 => {
            schema.remove("prefixItems");
            kinds.remove(0)
        }
        // No item comes after the tuple's, so this matters only to a reader that ignores those.
        _ => json!({ "anyOf": kinds }),
    };
    schema.insert("items".into(), items);
}

/// Turns a list of types into `anyOf`. Each variant gets the keywords that bear on its type.
fn split_types(schema: &mut Object) {
    let Some(Value::Array(kinds)) = schema.get("type").cloned() else { return };
    schema.remove("type");
    let (constraints, notes): (Object, Object) =
        std::mem::take(schema).into_iter().partition(|(key, _)| types_of(key).is_some());
    *schema = notes;
    let variant = |kind: &Value| {
        let bears = |key: &str| {
            types_of(key).is_some_and(|types| types.is_empty() || types.iter().any(|it| kind == it))
        };
        let mut variant = Object::from_iter([("type".into(), kind.clone())]);
        variant.extend(constraints.clone().into_iter().filter(|(key, _)| bears(key)));
        if let Some(Value::Array(values)) = variant.get_mut("enum") {
            values.retain(|value| is_of(value, kind));
            match values[..] {
                [] => return None,
                [Value::Null] => drop(variant.remove("enum")),
                _ => {}
            }
        }
        Some(variant)
    };
    let mut variants: Vec<Object> = kinds.iter().filter_map(variant).collect();
    match variants.len() {
        0 => drop(schema.insert("not".into(), json!({}))),
        1 => schema.extend(variants.remove(0)),
        _ => drop(schema.insert("anyOf".into(), variants.into())),
    }
}

/// The types that a keyword constrains: none listed for all, and `None` if it only describes.
fn types_of(keyword: &str) -> Option<&'static [&'static str]> {
    Some(match keyword {
        "enum" | "const" | "$ref" | "anyOf" | "oneOf" | "allOf" | "not" | "if" | "then"
        | "else" => &[],
        "format" => &["string", "integer", "number"],
        "minLength" | "maxLength" | "pattern" | "contentEncoding" | "contentMediaType" => {
            &["string"]
        }
        "minimum" | "maximum" | "exclusiveMinimum" | "exclusiveMaximum" | "multipleOf" => {
            &["integer", "number"]
        }
        "items" | "prefixItems" | "minItems" | "maxItems" | "uniqueItems" | "contains"
        | "minContains" | "maxContains" | "unevaluatedItems" => &["array"],
        "properties"
        | "required"
        | "additionalProperties"
        | "patternProperties"
        | "propertyNames"
        | "minProperties"
        | "maxProperties"
        | "dependentRequired"
        | "dependentSchemas"
        | "unevaluatedProperties" => &["object"],
        _ => return None,
    })
}

fn is_of(value: &Value, kind: &Value) -> bool {
    match value {
        Value::Null => kind == "null",
        Value::Bool(_) => kind == "boolean",
        Value::Number(_) => kind == "integer" || kind == "number",
        Value::String(_) => kind == "string",
        Value::Array(_) => kind == "array",
        Value::Object(_) => kind == "object",
    }
}
