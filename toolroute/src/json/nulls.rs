//! Drops the `null`s that stand for fields left out.
//!
//! Under a provider's strict mode a model must send every field, so it sends `null` for one that has
//! a default, which serde would refuse.

use serde_json::Value;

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
            for (at, item) in items.iter_mut().enumerate() {
                let inner = schemas.iter().filter_map(|schema| {
                    schema["prefixItems"].get(at).or_else(|| schema.get("items"))
                });
                changed |= walk(item, inner.collect(), root);
            }
        }
        Value::Object(members) => {
            // Of a tagged enum's variants, only the one that the tag names has a say.
            schemas.retain(|schema| {
                let mut fields = schema["properties"].as_object().into_iter().flatten();
                fields.all(|(name, field)| {
                    field
                        .get("const")
                        .zip(members.get(name))
                        .is_none_or(|(tag, given)| tag == given)
                })
            });
            members.retain(|name, member| {
                if member.is_null() {
                    let dropped = schemas.iter().any(|schema| means_left_out(schema, name, root));
                    changed |= dropped;
                    return !dropped;
                }
                let inner = schemas.iter().filter_map(|schema| {
                    schema["properties"].get(name).or_else(|| schema.get("additionalProperties"))
                });
                changed |= walk(member, inner.collect(), root);
                true
            });
        }
        _ => {}
    }
    changed
}

fn means_left_out(object: &Value, name: &str, root: &Value) -> bool {
    let lists = |list: &Value, item: &str| {
        list.as_array().is_some_and(|list| list.iter().any(|listed| listed == item))
    };
    object["properties"].get(name).is_some_and(|field| {
        let takes_null =
            |schema: &&Value| schema["type"] == "null" || lists(&schema["type"], "null");
        !lists(&object["required"], name) && !branches(vec![field], root).iter().any(takes_null)
    })
}

/// The schemas, and all that they refer to or combine, each once.
fn branches<'s>(mut found: Vec<&'s Value>, root: &'s Value) -> Vec<&'s Value> {
    let mut at = 0;
    while let Some(&schema) = found.get(at) {
        let target = schema["$ref"].as_str().and_then(|target| resolve(root, target));
        let parts = ["anyOf", "oneOf", "allOf"]
            .into_iter()
            .filter_map(|key| schema[key].as_array())
            .flatten();
        for branch in target.into_iter().chain(parts) {
            if !found.iter().any(|known| std::ptr::eq(*known, branch)) {
                found.push(branch);
            }
        }
        at += 1;
    }
    found
}

/// The schema that a `$ref` names. schemars percent-encodes a name with spaces or beyond ASCII.
pub(crate) fn resolve<'s>(root: &'s Value, reference: &str) -> Option<&'s Value> {
    root.pointer(&percent_decode(reference.strip_prefix('#')?))
}

pub(crate) fn percent_decode(pointer: &str) -> String {
    let mut pieces = pointer.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let escape = piece.split_at_checked(2);
        match escape.and_then(|(hex, rest)| Some((u8::from_str_radix(hex, 16).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
