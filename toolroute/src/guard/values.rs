//! Reads the keys of rules, and narrowing, from a call's input and output.

use std::any::Any;

use serde_json::Value;

use super::arguments::{Untyped, panicked};
use super::violation::{Breach, Rule};
use crate::graph::tables::Tables;
use crate::json::{Document, numbers};
use crate::key::path::{Segment, fields, segments};
use crate::key::{Key, Keys, TypedKey};
use crate::unwind::catch;

/// An untyped input must hold every key: without the tool's type, an alias or a default for the
/// field is unknown, and two spellings of one order would pass as two orders.
#[inline]
pub(super) fn read_input(
    tables: &Tables,
    tool: usize,
    input: &dyn Any,
    keys: &mut Keys,
) -> Result<(), Breach> {
    for (number, source) in tables.sources_of(tool).filter(|(_, source)| !source.in_output) {
        let read = |key: &mut Key| match (source.typed, input.downcast_ref()) {
            (Some(typed), _) => (typed.read)(input, key),
            (None, Some(Untyped(json))) => from_json(json, tables.path_of(number), None, key),
            (None, None) => None,
        };
        if !catch(|| keys.read(number, read)).ok_or_else(panicked)? {
            return Err(unreadable(tables.wire_path(number), input));
        }
    }
    Ok(())
}

#[cold]
fn unreadable(paths: &str, input: &dyn Any) -> Breach {
    let names = fields(paths).map(crate::key::path::shown).collect::<Vec<_>>().join("` and `");
    let is_rounded = |Untyped(json): &Untyped| {
        let mut values = paths.split(',').filter_map(|path| find(&json.value, path, false));
        values.any(|value| is_rounded(json, value))
    };
    Rule::Arguments.because(match input.downcast_ref().is_some_and(is_rounded) {
        true => format!("`{names}` has more digits than a number can hold; send it as a string"),
        false => format!("its rules need a value for `{names}`"),
    })
}

/// What a successful call's output tells the guard. A source with no key here was unreadable.
#[derive(Debug, Default)]
pub(crate) struct Readout {
    pub(super) keys: Keys,
    pub(super) narrowed: Option<Vec<usize>>,
}

impl Readout {
    pub(crate) fn of_output(tables: &Tables, tool: usize, output: &dyn Any) -> Self {
        let mut keys = Keys::default();
        for (number, source) in tables.sources_of(tool).filter(|(_, source)| source.in_output) {
            keys.read(number, |key| (source.typed?.read)(output, key));
        }
        Self { keys, narrowed: narrowed(tables, tool, Some(output)) }
    }

    /// From a result that was produced elsewhere. Text that is not JSON is a plain string.
    pub(super) fn of_text(tables: &Tables, tool: usize, text: &str) -> Self {
        let read = || {
            let (json, mut keys) = (Document::of_result(text)?, Keys::default());
            for (number, source) in tables.sources_of(tool).filter(|(_, source)| source.in_output) {
                let output = source.typed.and_then(|typed| Some((typed, typed.decode?(text)?)));
                keys.read(number, |key| match &output {
                    Some((typed, output)) => (typed.read)(&**output, key),
                    None => from_json(&json, tables.wire_path(number), source.typed, key),
                });
            }
            let output = tables.node(tool).narrow.and_then(|narrow| narrow.typed?.decode?(text));
            Some(Self { keys, narrowed: narrowed(tables, tool, output.as_deref()) })
        };
        let unread = || Self { keys: Keys::default(), narrowed: narrowed(tables, tool, None) };
        catch(read).flatten().unwrap_or_else(unread)
    }
}

/// An output that cannot be matched might match any arm, so it leaves what all of them allow.
pub(super) fn narrowed(
    tables: &Tables,
    tool: usize,
    output: Option<&dyn Any>,
) -> Option<Vec<usize>> {
    let narrow = tables.node(tool).narrow?;
    let in_all = |to: &usize| (1..narrow.arms).all(|arm| tables.arm(tool, arm).any(|it| it == *to));
    Some(match narrow.typed.zip(output) {
        Some((patterns, output)) => tables.arm(tool, (patterns.pick)(output)?).collect(),
        None => tables.arm(tool, 0).filter(in_all).collect(),
    })
}

fn from_json(json: &Document, paths: &str, typed: Option<TypedKey>, key: &mut Key) -> Option<()> {
    paths.split(',').enumerate().try_for_each(|(field, path)| {
        let value = find(&json.value, path, typed.is_some()).filter(|it| !is_rounded(json, it))?;
        match typed {
            Some(typed) => (typed.retype)(field, &value.to_string(), key),
            None => key.push(value),
        }
    })
}

fn is_rounded(json: &Document, value: &Value) -> bool {
    numbers::any_float(value, &|float| json.has_rounded(float))
}

/// A type that is only `Serialize` does not tell its wire names. For that, a member is also found if
/// it alone is the field's name in another case.
fn find<'v>(root: &'v Value, path: &str, in_any_case: bool) -> Option<&'v Value> {
    let letters = |name: &str| name.replace(['_', '-'], "").to_lowercase();
    segments(path).iter().try_fold(root, |value, segment| match (value, segment) {
        (Value::Array(items), Segment::Field(at)) => items.get(at.parse::<usize>().ok()?),
        (Value::Object(members), Segment::Field(name)) if in_any_case => {
            let mut alike = members.iter().filter(|(other, _)| letters(other) == letters(name));
            let (_, first) = alike.next()?;
            alike.all(|(_, other)| other == first).then_some(first)
        }
        (Value::Object(members), Segment::Field(name)) => members.get(name),
        _ => None,
    })
}
