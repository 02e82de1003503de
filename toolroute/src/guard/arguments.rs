//! From a call's argument text to a tool's typed input.

use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::error::Category;
use serde_path_to_error::{Path, Segment};

use super::violation::{Breach, Rule};
use crate::json::expectation::expectation;
use crate::json::schema::{branches, item, member};
use crate::json::shape::{self, Strictness, reader};
use crate::json::{Document, MAX_PARSED_BYTES, fits_a_value, nulls};
use crate::text::Excerpt;

/// The default limit on the length of one call's arguments.
pub(crate) const MAX_BYTES: usize = 16 << 20;

#[inline]
pub(crate) fn check_size(text: &str, limit: usize) -> Result<(), Breach> {
    if text.len() <= limit {
        return Ok(());
    }
    Err(Rule::Arguments
        .because(format!("its arguments are {} bytes long, and the limit is {limit}", text.len())))
}

#[inline(always)]
pub(crate) fn parse<T: DeserializeOwned>(
    text: &str,
    strictness: Strictness,
    schema: fn() -> &'static Value,
) -> Result<T, Breach> {
    let text = shape::check(text, strictness).map_err(|why| Rule::Arguments.because(why))?;
    let mut reader = reader(text);
    match T::deserialize(&mut reader) {
        Ok(input) if reader.end().is_ok() => Ok(input),
        _ => parse_slowly(text, schema()),
    }
}

pub(crate) fn panicked() -> Breach {
    Rule::Arguments.because("reading its arguments caused a panic")
}

/// The input of a tool that has no Rust type, as in a graph built at run time.
pub(crate) struct Untyped(pub(crate) Document);

pub(crate) fn parse_untyped(text: &str) -> Result<Untyped, Breach> {
    if !fits_a_value(text) {
        shape::check(text, Strictness::Open).map_err(|why| Rule::Arguments.because(why))?;
        return Err(Rule::Arguments.because(format!(
            "its arguments hold too many values: parsed, they would pass the limit of {MAX_PARSED_BYTES} bytes"
        )));
    }
    parse(text, Strictness::Open, || &Value::Null).map(|value| Untyped(Document::new(value, text)))
}

/// Tracking the path costs time, so only arguments that have failed once pay for it.
#[cold]
fn parse_slowly<T: DeserializeOwned>(text: &str, schema: &Value) -> Result<T, Breach> {
    let text = relax(text, schema)?;
    serde_path_to_error::deserialize(&mut reader(&text)).or_else(|error| match text.as_str() {
        // An input of `()` is how a hand-written tool says that it takes nothing.
        "{}" => T::deserialize(&mut reader("null")).map_err(|_| explain(&error, schema)),
        _ => Err(explain(&error, schema)),
    })
}

/// Reads `null` as "left out" where the schema allows that: strict providers send every field.
fn relax(text: &str, schema: &Value) -> Result<String, Breach> {
    shape::check_fully(text).map_err(|why| Rule::Arguments.because(why))?;
    if !fits_a_value(text) {
        return Ok(text.to_owned());
    }
    let mut value: Value = serde::Deserialize::deserialize(&mut reader(text))
        .map_err(|error| Rule::Arguments.because(shape::describe(&error)))?;
    let changed = nulls::drop_optional(&mut value, schema);
    let is_empty = value.as_object().is_some_and(serde_json::Map::is_empty);
    Ok(if changed || is_empty { value.to_string() } else { text.to_owned() })
}

fn explain(error: &serde_path_to_error::Error<serde_json::Error>, schema: &Value) -> Breach {
    let inner = error.inner();
    if inner.classify() != Category::Data {
        return Rule::Arguments.because(shape::describe(inner));
    }
    let message = inner.to_string();
    let message = message.rsplit_once(" at line ").map_or(message.as_str(), |(message, _)| message);
    let path = error.path().to_string();
    let at_root = error.path().iter().len() == 0;
    let place =
        match at_root || message.starts_with("unknown field") && error.path().iter().len() == 1 {
            true => "bad arguments".to_owned(),
            false => format!("bad argument `{}`", Excerpt::name(&path)),
        };
    // The model's text comes first and may be long; cutting it must not lose what was expected.
    let missing = message
        .strip_prefix("missing field `")
        .and_then(|rest| rest.strip_suffix('`'))
        .filter(|_| at_root);
    let (found, expected) = match message.rsplit_once(", expected ") {
        Some((found, expected)) => (found, Some(expected)),
        None => (message, missing.and_then(|field| schema["properties"][field]["type"].as_str())),
    };
    if let Some(found) = names_a_rust_type(found, expected) {
        let expected = expectation(schemas_at(error.path(), schema), schema);
        return Rule::Arguments.because(format!("{place}: {found}, expected {expected}"));
    }
    let expected = expected.map(|expected| format!(", expected {}", Excerpt::text(expected)));
    Rule::Arguments.because(format!(
        "{place}: {}{}",
        Excerpt::text(found),
        expected.unwrap_or_default()
    ))
}

/// What was wrong, if serde says what it expected in terms that the model has never seen.
fn names_a_rust_type(found: &str, expected: Option<&str>) -> Option<String> {
    const RUST: &[&str] = &["enum", "struct", "variant", "identifier", "tuple", "unit"];
    let Some(expected) = expected else {
        let is_lost = ["data did not match any variant", "no variant of enum"];
        return is_lost
            .iter()
            .any(|it| found.starts_with(it))
            .then(|| "it has none of the forms".to_owned());
    };
    // A list of names is in the model's terms, whatever they are.
    let is_rust = !expected.contains('`') && expected.split(' ').any(|word| RUST.contains(&word));
    is_rust.then(|| {
        Excerpt::text(&found.replacen("invalid type: unit variant", "invalid type: string", 1))
            .to_string()
    })
}

fn schemas_at<'s>(path: &Path, root: &'s Value) -> Vec<&'s Value> {
    path.iter().fold(vec![root], |schemas, segment| {
        let inner = branches(schemas, root).into_iter().filter_map(|schema| match segment {
            Segment::Seq { index } => item(schema, *index),
            Segment::Map { key } | Segment::Enum { variant: key } => member(schema, key),
            Segment::Unknown => None,
        });
        inner.collect()
    })
}
