//! Says what a schema takes, in words that a model can act on.

use serde_json::Value;

use super::schema::{branches, choices, constant, parts, required};
use crate::text::Excerpt;

const FORMS_SHOWN: usize = 12;

/// Completes "expected …".
pub(crate) fn expectation(schemas: Vec<&Value>, root: &Value) -> String {
    let mut forms = Vec::new();
    for schema in branches(schemas, root) {
        let leads_on = parts(schema, root).count() + choices(schema).count() > 0;
        if leads_on && required(schema).next().is_none() {
            continue;
        }
        let found = match (schema.get("const"), &schema["enum"], &schema["type"]) {
            (Some(only), ..) => vec![only.to_string()],
            (_, Value::Array(all), _) => all.iter().map(Value::to_string).collect(),
            (.., Value::Array(names)) => names.iter().map(|name| form(name, schema)).collect(),
            (.., name) => vec![form(name, schema)],
        };
        for form in found {
            if !forms.contains(&form) {
                forms.push(form);
            }
        }
    }
    if forms.is_empty() || forms.len() > FORMS_SHOWN {
        forms.truncate(FORMS_SHOWN);
        forms.push("another form in the tool's schema".to_owned());
    }
    Excerpt::reason(&forms.join(", or ")).to_string()
}

fn form(name: &Value, schema: &Value) -> String {
    let field = |name: &str| match constant(&schema["properties"][name]) {
        Some(tag) => format!("\"{name}\": {tag}"),
        None => format!("\"{name}\": …"),
    };
    let fields: Vec<_> = required(schema).map(field).collect();
    match (name.as_str(), schema["minItems"].as_u64()) {
        (Some("object") | None, _) if !fields.is_empty() => {
            format!("an object {{{}}}", fields.join(", "))
        }
        (Some("array"), Some(count @ 2..)) if schema["maxItems"] == count => {
            format!("an array of {count} items")
        }
        (Some("null"), _) => "null".to_owned(),
        (Some(name @ ("object" | "array" | "integer")), _) => format!("an {name}"),
        (Some(name), _) => format!("a {name}"),
        (None, _) => "a value that fits the tool's schema".to_owned(),
    }
}
