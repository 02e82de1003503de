//! Drops the `null`s that stand for fields left out.
//!
//! Under a provider's strict mode a model must send every field, so it sends `null` for one that has
//! a default, which serde would refuse.

use serde_json::Value;

use super::schema::{branches, fits_tag, item, member, required};

/// Tells whether anything was dropped.
pub(crate) fn drop_optional(value: &mut Value, schema: &Value) -> bool {
    walk(value, vec![schema], schema)
}

fn walk<'s>(value: &mut Value, schemas: Vec<&'s Value>, root: &'s Value) -> bool {
    if schemas.is_empty() || !(value.is_object() || value.is_array()) {
        return false;
    }
    let mut schemas = branches(schemas, root);
    let mut changed = false;
    match value {
        Value::Array(items) => {
            for (at, value) in items.iter_mut().enumerate() {
                let inner = schemas.iter().filter_map(|schema| item(schema, at));
                changed |= walk(value, inner.collect(), root);
            }
        }
        Value::Object(members) => {
            schemas.retain(|schema| fits_tag(schema, members));
            members.retain(|name, value| {
                if value.is_null() {
                    let dropped = schemas.iter().any(|schema| means_left_out(schema, name, root));
                    changed |= dropped;
                    return !dropped;
                }
                let inner = schemas.iter().filter_map(|schema| member(schema, name));
                changed |= walk(value, inner.collect(), root);
                true
            });
        }
        _ => {}
    }
    changed
}

fn means_left_out(object: &Value, name: &str, root: &Value) -> bool {
    let takes_null = |schema: &&Value| match &schema["type"] {
        Value::Array(types) => types.iter().any(|it| it == "null"),
        one => one == "null",
    };
    object["properties"].get(name).is_some_and(|field| {
        required(object).all(|it| it != name) && !branches(vec![field], root).iter().any(takes_null)
    })
}
