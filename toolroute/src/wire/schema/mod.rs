//! Turns a tool's JSON Schema into one that a provider accepts.
//!
//! Every step keeps one promise: a value of the rendered shape parses as the tool's input.

mod cycles;
mod keywords;
mod limits;
mod portable;
mod strict;

use serde_json::{Value, json};

pub(super) use self::limits::check_strict_request;
use self::{
    keywords::{Objection, allows, remove_null},
    strict::Dialect,
};
use super::{
    Error, Format,
    json::{Object, items},
};
use crate::ToolSpec;

pub(super) fn of(format: Format, strict: bool, tool: &ToolSpec) -> Result<Value, Error> {
    render(tool.schema(), format, strict).map_err(|problem| Error::tool(tool.name(), problem))
}

fn render(schema: &Value, format: Format, strict: bool) -> Result<Value, Objection> {
    let dialect = strict.then(|| Dialect::of(format)).flatten();
    let (mut schema, recursive) = portable::rewrite(schema)?;
    let takes_recursion = match format {
        Format::OpenAiChat | Format::OpenAiResponses | Format::Gemini | Format::Ollama => true,
        Format::Anthropic => !strict,
        Format::Bedrock => false,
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
    if format == Format::Ollama {
        plain_optional_fields(&mut schema);
    }
    let mut schema = Value::Object(schema);
    if recursive && format == Format::Gemini {
        if cycles::has_required_cycle(&schema) {
            return Err("its input is recursive through required fields, which gemini does not take; make one an `Option` or give it a default".into());
        }
        cycles::isolate_references(&mut schema);
    }
    Ok(schema)
}

/// Ollama's Python client and many of its templates show a field's `type`, and not its `anyOf`.
fn plain_optional_fields(schema: &mut Object) {
    let required = schema.get("required").map_or(&[][..], items).to_vec();
    let fields = schema.get_mut("properties").and_then(Value::as_object_mut);
    for (name, field) in fields.into_iter().flatten() {
        let Value::Object(field) = field else { continue };
        if !required.iter().any(|listed| listed == name) {
            remove_null(field);
        }
        plain_optional_fields(field);
    }
    if let Some(Value::Object(item)) = schema.get_mut("items") {
        plain_optional_fields(item);
    }
}

fn object_root(schema: &mut Object) -> Result<(), Objection> {
    let is_union =
        ["anyOf", "oneOf", "allOf", "enum", "not"].iter().any(|key| schema.contains_key(*key));
    if is_union || (schema.contains_key("type") && !allows(schema, "object")) {
        return Err(
            "its input is not a plain object; make the enum or value a field of a struct, with no `flatten`".into()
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
