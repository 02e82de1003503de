//! Turns a tool's JSON Schema into one that a provider accepts.
//!
//! Every step keeps one promise: a value of the rendered shape parses as the tool's input.

mod limits;
mod portable;
mod strict;

use serde_json::{Value, json};

pub(super) use self::limits::check_strict_request;
use self::strict::Dialect;
use super::{Format, json::Object};

/// What is wrong with a schema, as the end of a sentence about its tool.
type Problem = String;

pub(super) fn render(schema: &Value, format: Format, strict: bool) -> Result<Value, Problem> {
    let dialect = strict.then(|| Dialect::of(format)).flatten();
    let (mut schema, recursive) = portable::rewrite(schema)?;
    let takes_recursion = match format {
        Format::OpenAiChat | Format::OpenAiResponses => true,
        Format::Anthropic => !strict,
        Format::Gemini | Format::Bedrock => false,
    };
    if recursive && !takes_recursion {
        let mode = if format == Format::Anthropic { " in strict mode" } else { "" };
        return Err(format!("its input is recursive, which {format} does not take{mode}"));
    }
    object_root(&mut schema)?;
    if format == Format::Gemini {
        limits::check_gemini_names(&schema)?;
    }
    if let Some(dialect) = dialect {
        dialect.restrict(&mut schema, "")?;
        limits::check_strict_schema(&schema, dialect)?;
    }
    Ok(schema.into())
}

fn object_root(schema: &mut Object) -> Result<(), Problem> {
    let is_union =
        ["anyOf", "oneOf", "allOf", "enum", "not"].iter().any(|key| schema.contains_key(*key));
    if is_union || (schema.contains_key("type") && !allows(schema, "object")) {
        return Err(
            "its input is not a plain object; make the enum or value a field of a struct".into()
        );
    }
    if !schema.contains_key("type") && !schema.contains_key("properties") {
        schema.entry("additionalProperties").or_insert(true.into());
    }
    schema.insert("type".into(), "object".into());
    schema.entry("properties").or_insert_with(|| json!({}));
    // The tool has its own description, and Nova takes none here.
    schema.remove("description");
    Ok(())
}

/// Whether the schema's `type` is, or lists, `kind`.
fn allows(schema: &Object, kind: &str) -> bool {
    match schema.get("type") {
        Some(Value::Array(kinds)) => kinds.iter().any(|listed| listed == kind),
        other => other.is_some_and(|only| only == kind),
    }
}

/// Adds the keywords of `other`, which describes the same value. Those of `schema` win.
fn merge(schema: &mut Object, other: Object) {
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
