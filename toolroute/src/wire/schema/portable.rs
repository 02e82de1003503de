//! The rewriting that every provider gets: references inlined, and only widely read keywords.

use serde_json::{Value, json};

use super::keywords::{Objection, merge};
use crate::json::schema::resolve;
use crate::wire::json::{Object, text};

/// Inlining can grow a schema exponentially, so it stops at this many subschemas.
const MAX_SUBSCHEMAS: usize = 100_000;

/// The rewritten schema, and whether it is recursive: only then does it still hold references.
pub(super) fn rewrite(root: &Value) -> Result<(Object, bool), Objection> {
    let mut rewriter =
        Rewriter { root, inlining: Vec::new(), kept: Vec::new(), recursive: false, count: 0 };
    let mut schema = rewriter.schema(root)?;
    let mut definitions = Object::new();
    while let Some(&reference) = rewriter.kept.get(definitions.len()) {
        let definition = rewriter.follow(reference)?;
        definitions.insert(definition_name(reference, definitions.len()), definition.into());
    }
    if !definitions.is_empty() {
        schema.insert("$defs".into(), definitions.into());
    }
    Ok((schema, rewriter.recursive))
}

struct Rewriter<'a> {
    root: &'a Value,
    /// The references being inlined; meeting one of them again is recursion.
    inlining: Vec<&'a str>,
    /// The recursive references, which keep a definition.
    kept: Vec<&'a str>,
    recursive: bool,
    count: usize,
}

impl<'a> Rewriter<'a> {
    fn schema(&mut self, source: &'a Value) -> Result<Object, Objection> {
        self.count += 1;
        if self.count > MAX_SUBSCHEMAS {
            return Err(format!(
                "its input has over {MAX_SUBSCHEMAS} parts once references are inlined"
            ));
        }
        let mut schema = Object::new();
        for (key, value) in source.as_object().into_iter().flatten() {
            let value = match (&**key, value) {
                (
                    "$schema" | "$id" | "$ref" | "$defs" | "$comment" | "definitions" | "title",
                    _,
                ) => continue,
                ("properties" | "patternProperties" | "dependentSchemas", Value::Object(named)) => {
                    let named = named
                        .iter()
                        .map(|(name, one)| Ok((name.clone(), self.schema(one)?.into())));
                    Value::Object(named.collect::<Result<_, Objection>>()?)
                }
                ("anyOf" | "oneOf" | "allOf" | "prefixItems", Value::Array(listed)) => {
                    listed.iter().map(|one| self.schema(one)).collect::<Result<_, _>>()?
                }
                ("items", _)
                | (
                    "additionalProperties"
                    | "unevaluatedProperties"
                    | "unevaluatedItems"
                    | "propertyNames"
                    | "contains"
                    | "not"
                    | "if"
                    | "then"
                    | "else",
                    Value::Object(_),
                ) => self.schema(value)?.into(),
                _ => value.clone(),
            };
            schema.insert(key.clone(), value);
        }
        simplify(&mut schema);
        if let Some(reference) = source["$ref"].as_str() {
            let target = self.reference(reference)?;
            merge(&mut schema, target);
        }
        Ok(schema)
    }

    fn reference(&mut self, reference: &'a str) -> Result<Object, Objection> {
        let kept = if reference == "#" {
            reference.to_owned()
        } else if self.inlining.contains(&reference) {
            let position =
                self.kept.iter().position(|kept| *kept == reference).unwrap_or_else(|| {
                    self.kept.push(reference);
                    self.kept.len() - 1
                });
            format!("#/$defs/{}", definition_name(reference, position))
        } else {
            return self.follow(reference);
        };
        self.recursive = true;
        Ok(Object::from_iter([("$ref".into(), kept.into())]))
    }

    fn follow(&mut self, reference: &'a str) -> Result<Object, Objection> {
        let target = resolve(self.root, reference);
        let target = target
            .ok_or_else(|| format!("its schema refers to `{reference}`, which it does not hold"))?;
        self.inlining.push(reference);
        let schema = self.schema(target);
        self.inlining.pop();
        schema
    }
}

/// Respells keywords that some servers drop or reject.
fn simplify(schema: &mut Object) {
    if !schema.contains_key("anyOf")
        && let Some(variants) = schema.remove("oneOf")
    {
        schema.insert("anyOf".into(), variants);
    }
    if let Some(only) = schema.remove("const") {
        schema.insert("enum".into(), json!([only]));
    }
    if let Some(Value::Array(all)) = schema.get_mut("allOf")
        && let [Value::Object(only)] = &mut all[..]
    {
        let only = std::mem::take(only);
        schema.remove("allOf");
        merge(schema, only);
    }
    if schema.get("default").is_some_and(Value::is_null) {
        schema.remove("default");
    }
    // schemars names Rust's number types as formats. Bounds say the same, and everyone knows them.
    let format = schema.get("format").map_or("", text);
    let bounds: &[(&str, i64)] = match format {
        "uint32" => &[("maximum", u32::MAX as i64)],
        "int32" => &[("minimum", i32::MIN as i64), ("maximum", i32::MAX as i64)],
        _ => &[],
    };
    if matches!(format.trim_end_matches(char::is_numeric), "int" | "uint" | "float" | "double") {
        schema.remove("format");
    }
    for &(key, bound) in bounds {
        schema.entry(key).or_insert(bound.into());
    }
}

fn definition_name(reference: &str, position: usize) -> String {
    let last = reference.rsplit('/').next().unwrap_or_default();
    let name: String = last.chars().filter(char::is_ascii_alphanumeric).collect();
    format!("{name}_{position}")
}
