//! What the steps share: reading and merging a schema's keywords.

use serde_json::{Value, json};

use crate::wire::json::{Object, items};

/// What is wrong with a schema, as the end of a sentence about its tool.
pub(super) type Objection = String;

/// Whether the schema's `type` is, or lists, `kind`.
pub(super) fn allows(schema: &Object, kind: &str) -> bool {
    match schema.get("type") {
        Some(Value::Array(kinds)) => kinds.iter().any(|listed| listed == kind),
        other => other.is_some_and(|only| only == kind),
    }
}

/// Adds the keywords of `other`, which describes the same value. Those of `schema` win.
pub(super) fn merge(schema: &mut Object, other: Object) {
    for (key, theirs) in other {
        match (schema.get_mut(&key), theirs) {
            (Some(Value::Object(ours)), Value::Object(theirs)) if key == "properties" => {
                for (name, property) in theirs {
                    ours.entry(name).or_insert(property);
                }
            }
            (Some(Value::Array(ours)), Value::Array(mut theirs)) if key == "required" => {
                theirs.retain(|name| !ours.contains(name));
                ours.extend(theirs);
            }
            (Some(_), _) => {}
            (None, theirs) => drop(schema.insert(key, theirs)),
        }
    }
}

/// Makes the schema refuse `null`, for a field that may be left out instead.
pub(super) fn remove_null(schema: &mut Object) {
    for (key, null) in [("enum", Value::Null), ("anyOf", json!({ "type": "null" }))] {
        if let Some(Value::Array(listed)) = schema.get_mut(key)
            && listed.len() > 1
        {
            listed.retain(|one| *one != null);
        }
    }
    if let Some([Value::Object(only)]) = schema.get("anyOf").map(items) {
        let only = only.clone();
        schema.remove("anyOf");
        merge(schema, only);
    }
}
