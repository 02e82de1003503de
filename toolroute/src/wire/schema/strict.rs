//! The subsets of JSON Schema that providers can enforce while the model writes.

use serde_json::{Value, json};

use super::keywords::{Objection, allows, merge, remove_null};
use crate::wire::{
    Format,
    json::{Object, items, text},
};

/// Keywords that decide a value's shape and that no strict mode has.
const UNSUPPORTED: [&str; 10] = [
    "allOf",
    "oneOf",
    "not",
    "if",
    "then",
    "else",
    "prefixItems",
    "dependentSchemas",
    "dependentRequired",
    "contains",
];

/// Keywords that tell the model nothing once every object is closed.
const SILENT: [&str; 7] = [
    "examples",
    "deprecated",
    "readOnly",
    "writeOnly",
    "unevaluatedProperties",
    "patternProperties",
    "propertyNames",
];

const STRING_FORMATS: [&str; 9] =
    ["date-time", "time", "date", "duration", "email", "hostname", "ipv4", "ipv6", "uuid"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    OpenAi,
    /// Also used for Bedrock, whose subset depends on the model: this is the narrower one.
    Anthropic,
}

impl Dialect {
    pub fn of(format: Format) -> Option<Self> {
        match format {
            Format::OpenAiChat | Format::OpenAiResponses => Some(Self::OpenAi),
            Format::Anthropic | Format::Bedrock => Some(Self::Anthropic),
            Format::Gemini | Format::Ollama => None,
        }
    }

    /// Rewrites the schema of the field at `path`, which is empty for the whole input.
    pub fn restrict(self, schema: &mut Object, path: &str) -> Result<(), Objection> {
        let refuse = |what: &str| {
            let place =
                if path.is_empty() { "its input".into() } else { format!("its field `{path}`") };
            Err(format!(
                "{place} {what}, which strict mode cannot express; change the type or turn strict off"
            ))
        };
        share_properties_with_variants(schema);
        if let Some(keyword) = UNSUPPORTED.into_iter().find(|key| schema.contains_key(*key)) {
            return refuse(&if keyword == "prefixItems" {
                "is a tuple".into()
            } else {
                format!("uses `{keyword}`")
            });
        }
        if !["type", "anyOf", "$ref", "enum"].iter().any(|key| schema.contains_key(*key))
            || (allows(schema, "array") && !schema.contains_key("items"))
        {
            return refuse("takes any JSON");
        }
        if schema.contains_key("$ref") && schema.contains_key("properties") {
            return refuse("adds fields to a recursive type");
        }
        if allows(schema, "object") {
            if is_map(schema) {
                return refuse("is a map");
            }
            self.close(schema, path)?;
        }
        for (key, value) in schema.iter_mut() {
            let (inner, path): (Vec<&mut Value>, String) = match (&**key, value) {
                ("items", item) => (vec![item], format!("{path}[]")),
                ("anyOf", Value::Array(variants)) => (variants.iter_mut().collect(), path.into()),
                ("$defs", Value::Object(named)) => (named.values_mut().collect(), path.into()),
                _ => continue,
            };
            for inner in inner.into_iter().filter_map(Value::as_object_mut) {
                self.restrict(inner, &path)?;
            }
        }
        self.move_to_description(schema);
        // A reference may have no keyword beside it.
        if schema.len() > 1
            && let Some(reference) = schema.remove("$ref")
        {
            schema.insert("anyOf".into(), json!([{ "$ref": reference }]));
        }
        Ok(())
    }

    fn close(self, schema: &mut Object, path: &str) -> Result<(), Objection> {
        schema.insert("additionalProperties".into(), false.into());
        let mut required = schema.get("required").map_or(&[][..], items).to_vec();
        let properties = schema.entry("properties").or_insert_with(|| json!({}));
        for (name, property) in properties.as_object_mut().into_iter().flatten() {
            let Value::Object(property) = property else { continue };
            let path = if path.is_empty() { name.clone() } else { format!("{path}.{name}") };
            let optional = !required.iter().any(|listed| listed == name);
            // Leaving it out says the same, and unions are rationed.
            if optional && self == Self::Anthropic {
                remove_null(property);
            }
            self.restrict(property, &path)?;
            // The guard reads `null` as "left out", so a default still applies.
            if optional && self == Self::OpenAi {
                required.push(name.as_str().into());
                add_null(property);
            }
        }
        schema.insert("required".into(), required.into());
        Ok(())
    }

    /// Constraints that the provider rejects become words, so that the model still learns of them.
    fn move_to_description(self, schema: &mut Object) {
        let mut notes = Vec::new();
        schema.retain(|key, value| {
            let keep = self.enforces(key, value);
            if !keep && !SILENT.contains(&&**key) && !key.starts_with("x-") {
                notes.push(format!("{key}: {value}"));
            }
            keep
        });
        if !notes.is_empty() {
            notes.sort();
            let description = schema.get("description").map_or("", text);
            let description = format!("{description} ({})", notes.join(", "));
            schema.insert("description".into(), description.trim_start().into());
        }
    }

    fn enforces(self, keyword: &str, value: &Value) -> bool {
        let open_ai = self == Self::OpenAi;
        match keyword {
            "type"
            | "description"
            | "enum"
            | "anyOf"
            | "items"
            | "properties"
            | "required"
            | "additionalProperties"
            | "$ref"
            | "$defs" => true,
            "format" => STRING_FORMATS.contains(&text(value)) || (!open_ai && value == "uri"),
            "minItems" => open_ai || value.as_u64().is_some_and(|least| least <= 1),
            "pattern" => {
                open_ai
                    && !["(?=", "(?!", "(?<=", "(?<!"].iter().any(|look| text(value).contains(look))
            }
            "minimum" | "maximum" | "exclusiveMinimum" | "exclusiveMaximum" | "multipleOf"
            | "maxItems" => open_ai,
            _ => false,
        }
    }
}

/// Whether closing the object would leave it no keys, though it was meant to take some.
fn is_map(schema: &Object) -> bool {
    let has_fields =
        schema.get("properties").and_then(Value::as_object).is_some_and(|named| !named.is_empty());
    let takes_others = schema.contains_key("patternProperties")
        || schema.get("additionalProperties").is_some_and(|others| *others != false);
    takes_others && !has_fields
}

/// A flattened enum gives fields beside variants. Closed one by one, they would exclude each other.
fn share_properties_with_variants(schema: &mut Object) {
    if !schema.contains_key("anyOf") || !allows(schema, "object") {
        return;
    }
    let shared = ["type", "properties", "required"].map(|key| schema.remove_entry(key));
    schema.remove("additionalProperties");
    let variants = schema["anyOf"].as_array_mut().into_iter().flatten();
    for variant in variants.filter_map(Value::as_object_mut) {
        merge(variant, shared.iter().flatten().cloned().collect());
    }
}

fn is_null(variant: &Value) -> bool {
    variant.as_object().is_some_and(|variant| allows(variant, "null"))
}

fn add_null(schema: &mut Object) {
    if let Some(Value::Array(variants)) = schema.get_mut("anyOf") {
        if !variants.iter().any(is_null) {
            variants.push(json!({ "type": "null" }));
        }
    } else if !allows(schema, "null") {
        let description = schema.remove_entry("description");
        let variants = json!([std::mem::take(schema), { "type": "null" }]);
        schema.extend([("anyOf".into(), variants)].into_iter().chain(description));
    }
}
