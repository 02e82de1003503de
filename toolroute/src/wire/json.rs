//! Lenient access to providers' JSON, and a parser that leaves arguments as the model wrote them.

use std::collections::BTreeMap;

use serde::de::{Error as _, IgnoredAny};
use serde_json::{Map, Value, value::RawValue};

use super::Error;
use crate::json::{RESERVED_KEY, Survey};
use crate::text::Excerpt;

pub(super) type Object = Map<String, Value>;

/// Keys from the root of a document to a call's arguments. Lists on the way are looked through.
pub(super) type Path = &'static [&'static str];

/// What comes between a result's text and the note on each of its files.
pub(super) const ATTACHMENT: &str = "\n\nThe attachment ";

/// The most levels in one part of a response. A turn adds its own around them, and serde_json opens
/// neither a stored turn nor a request that has 128.
pub(super) const MAX_DEPTH: usize = 100;

/// Parses a document, but keeps each value at one of `verbatim` as a string of its JSON text.
///
/// A `Value` would hide a repeated key and round a long number, and one call nested too deeply
/// would fail the whole response. All of that is the guard's to judge, call by call.
pub(super) fn parse(bytes: &[u8], verbatim: &[Path]) -> Result<Value, Error> {
    let bytes = without_mark(bytes);
    serde_json::from_slice(bytes).and_then(|raw| convert(raw, verbatim, false)).map_err(|error| {
        let start = String::from_utf8_lossy(&bytes[..bytes.len().min(60)]);
        Error::malformed(format!("not JSON ({error}); it begins `{}`", Excerpt::text(&start)))
    })
}

/// The bytes after a byte-order mark.
pub(super) fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes)
}

fn convert(raw: &RawValue, verbatim: &[Path], in_list: bool) -> serde_json::Result<Value> {
    let json = raw.get();
    if verbatim.iter().any(|path| path.is_empty()) {
        return Ok(json.into());
    }
    match json.as_bytes().first() {
        Some(b'{') if !verbatim.is_empty() => {
            let fields: BTreeMap<String, &RawValue> = serde_json::from_str(json)?;
            let fields = fields.into_iter().map(|(key, raw)| {
                if key == RESERVED_KEY {
                    return Err(reserved());
                }
                let below = verbatim.iter().filter(|path| path[0] == key);
                let below: Vec<Path> = below.map(|path| &path[1..]).collect();
                Ok((key, convert(raw, &below, false)?))
            });
            fields.collect::<Result<_, _>>().map(Value::Object)
        }
        // No format has a list of lists on the way, and following one would recurse without bound.
        Some(b'[') if !verbatim.is_empty() && !in_list => {
            let items: Vec<&RawValue> = serde_json::from_str(json)?;
            items.into_iter().map(|raw| convert(raw, verbatim, true)).collect()
        }
        _ => value(json),
    }
}

/// Parses JSON that can be stored and sent back as it came.
pub(super) fn value(json: &str) -> serde_json::Result<Value> {
    match Survey::of(json.as_bytes()) {
        Survey { has_reserved_key: true, .. } => Err(reserved()),
        Survey { depth, .. } if depth > MAX_DEPTH => {
            Err(serde_json::Error::custom(format_args!("it nests deeper than {MAX_DEPTH} levels")))
        }
        _ => serde_json::from_str(json),
    }
}

fn reserved() -> serde_json::Error {
    serde_json::Error::custom(format_args!("the key `{RESERVED_KEY}` is reserved"))
}

/// The argument text in a value that [`parse`] kept verbatim: a string's content, or else the JSON.
pub(super) fn argument_text(verbatim: &Value) -> String {
    match text(verbatim) {
        "null" => String::new(),
        json => serde_json::from_str(json).unwrap_or_else(|_| json.to_owned()),
    }
}

/// Complete arguments in their plain form: one extra layer of encoding removed, nothing as `{}`.
pub(super) fn plain_arguments(arguments: String) -> String {
    match arguments.trim() {
        "" | "null" => "{}".into(),
        json => match serde_json::from_str::<String>(json) {
            Ok(inner) if inner.trim_start().starts_with('{') => inner,
            _ => arguments,
        },
    }
}

pub(super) fn is_json(text: &str) -> bool {
    serde_json::from_str::<IgnoredAny>(text).is_ok()
}

/// The string in `value`; empty for anything else, since servers leave unused fields blank.
pub(super) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// The items in `value`; none for anything but a list.
pub(super) fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// The list of objects at `key`. It may be absent, but another shape could hide a call.
pub(super) fn objects<'a>(parent: &'a Value, key: &str) -> Result<&'a [Value], Error> {
    match &parent[key] {
        Value::Null => Ok(&[]),
        Value::Array(items) if items.iter().all(Value::is_object) => Ok(items),
        _ => Err(Error::malformed(format!("`{key}` is not a list of objects"))),
    }
}

/// Whether a field was only filled in to complete a shape.
pub(super) fn is_blank(value: &Value) -> bool {
    match value {
        Value::Null | Value::Bool(false) => true,
        Value::Bool(true) => false,
        Value::Number(number) => number.as_u64() == Some(0),
        Value::String(text) => text.is_empty(),
        Value::Array(items) => items.is_empty(),
        Value::Object(fields) => fields.values().all(is_blank),
    }
}

/// The field at `key`. Unlike indexing, this replaces a `parent` that is no object, and never panics.
pub(super) fn field<'a>(parent: &'a mut Value, key: &str) -> &'a mut Value {
    if !parent.is_object() {
        *parent = Value::Object(Object::new());
    }
    &mut parent[key]
}

pub(super) fn remove(parent: &mut Value, key: &str) -> Option<Value> {
    parent.as_object_mut()?.remove(key)
}

/// Adds a streamed piece of text to `target`.
pub(super) fn append(target: &mut Value, piece: &str) {
    match target {
        Value::String(text) => text.push_str(piece),
        _ => *target = piece.into(),
    }
}

/// Adds streamed items to the list in `target`.
pub(super) fn extend(target: &mut Value, more: &[Value]) {
    match target {
        Value::Array(items) => items.extend_from_slice(more),
        _ => *target = more.into(),
    }
}

/// Lays the fields of `piece` over those of `target`, at every depth.
pub(super) fn overlay(target: &mut Value, piece: &Value) {
    match piece {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, value)| overlay(field(target, key), value));
        }
        _ => target.clone_from(piece),
    }
}

/// Respells an object's own keys from snake case, which Gemini takes too and its SDKs write.
pub(super) fn camel_case(object: &mut Value) {
    let Value::Object(fields) = object else { return };
    let snake: Vec<String> = fields.keys().filter(|key| key.contains('_')).cloned().collect();
    for key in snake {
        let mut camel = String::new();
        for (at, word) in key.split('_').enumerate() {
            let mut letters = word.chars();
            camel.extend(letters.next().map(|c| if at == 0 { c } else { c.to_ascii_uppercase() }));
            camel.extend(letters);
        }
        // A field that is given both ways stays so, and is not lost.
        if fields.get(&camel).is_none_or(Value::is_null)
            && let Some(value) = fields.remove(&key)
        {
            fields.insert(camel, value);
        }
    }
}
