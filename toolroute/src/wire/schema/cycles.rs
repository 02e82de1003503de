//! Recursive schemas as Gemini takes them.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::wire::json::items;

/// Whether some type holds itself by required fields alone. Gemini needs an optional one on the way.
pub(super) fn has_required_cycle(root: &Value) -> bool {
    let definitions = root["$defs"].as_object().into_iter().flatten();
    let mut starts = definitions.map(|(name, _)| format!("#/$defs/{name}")).chain(["#".into()]);
    starts.any(|start| {
        let mut seen = BTreeSet::new();
        let mut open = Vec::from_iter(root.pointer(&start[1..]));
        while let Some(schema) = open.pop() {
            if let Some(reference) = schema["$ref"].as_str().filter(|it| seen.insert(*it)) {
                open.extend(reference.strip_prefix('#').and_then(|to| root.pointer(to)));
            }
            let required = items(&schema["required"]).iter().filter_map(Value::as_str);
            open.extend(required.filter_map(|name| schema["properties"].get(name)));
            open.extend(["anyOf", "allOf", "prefixItems"].iter().flat_map(|it| items(&schema[it])));
            open.extend(["items", "additionalProperties"].iter().filter_map(|it| schema.get(it)));
        }
        seen.contains(&*start)
    })
}

/// Moves each reference that has other keywords beside it into an `anyOf` of its own.
pub(super) fn isolate_references(schema: &mut Value) {
    let Value::Object(keywords) = schema else { return };
    for (key, value) in keywords.iter_mut() {
        match (&**key, value) {
            ("properties" | "$defs", Value::Object(named)) => {
                named.values_mut().for_each(isolate_references)
            }
            ("anyOf" | "allOf" | "prefixItems", Value::Array(listed)) => {
                listed.iter_mut().for_each(isolate_references)
            }
            ("items" | "additionalProperties", inner) => isolate_references(inner),
            _ => {}
        }
    }
    if keywords.len() > 1
        && !keywords.contains_key("anyOf")
        && let Some(reference) = keywords.remove("$ref")
    {
        keywords.insert("anyOf".into(), json!([{ "$ref": reference }]));
    }
}
