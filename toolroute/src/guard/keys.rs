//! Reads the keys of rules, and narrowing, from a call's input and output.
//!
//! A key is the canonical JSON of its value; several values are joined by commas.

use std::any::Any;

use serde::Serialize;
use serde_json::{Number, Value};
use smallvec::SmallVec;

use super::sets::Sorted;
use super::violation::{Breach, Rule};
use crate::graph::syntax::fields;
use crate::graph::tables::Tables;
use crate::short::Short;

/// The input of a tool that has no Rust type, as in a graph built at run time.
pub(crate) struct Untyped(pub(crate) Value);

/// One call's keys, by source.
#[derive(Clone, Debug, Default)]
pub(crate) struct Keys(pub(crate) SmallVec<[(usize, Short); 1]>);

impl Keys {
    #[inline]
    pub(crate) fn get(&self, source: usize) -> Option<&Short> {
        self.0.iter().find(|(at, _)| *at == source).map(|(_, key)| key)
    }

    /// Reads the keys of an input, in place: they are large enough for a move to show in a profile.
    ///
    /// An untyped input must hold every key: without the tool's type, an alias or a default for the
    /// field is unknown, and two spellings of one order would pass as two orders.
    pub(crate) fn read_input(
        &mut self,
        tables: &Tables,
        tool: usize,
        input: &dyn Any,
    ) -> Result<(), Breach> {
        for (number, source) in tables.sources_of(tool).filter(|(_, source)| !source.output) {
            let found = self.add(number, |key| {
                source.read.and_then(|read| read(input, key)).or_else(|| {
                    let Untyped(value) = input.downcast_ref()?;
                    from_json(value, tables.path_of(number), false, key)
                })
            });
            if !found {
                let fields: Vec<_> = fields(tables.path_of(number)).collect();
                return Err(Rule::Arguments
                    .because(format!("its rules need a value for `{}`", fields.join("` and `"))));
            }
        }
        Ok(())
    }

    /// Tells whether `write` found the key.
    #[inline]
    fn add(&mut self, source: usize, write: impl FnOnce(&mut Short) -> Option<()>) -> bool {
        self.0.push((source, Short::default()));
        let found = self.0.last_mut().and_then(|(_, key)| write(key)).is_some();
        if !found {
            self.0.pop();
        }
        found
    }
}

/// What a successful call's output tells the guard.
#[derive(Debug, Default)]
pub(crate) struct Learned {
    pub(crate) keys: Keys,
    pub(crate) narrowed: Option<Vec<usize>>,
}

impl Learned {
    pub(crate) fn read_output(&mut self, tables: &Tables, tool: usize, output: &dyn Any) {
        for (number, source) in tables.sources_of(tool).filter(|(_, source)| source.output) {
            self.keys.add(number, |key| source.read?(output, key));
        }
        self.narrowed = narrowed(tables, tool, Some(output));
    }

    /// From a result that was produced elsewhere. Text that is not JSON is a plain string.
    pub(crate) fn from_text(tables: &Tables, tool: usize, text: &str) -> Self {
        let mut keys = Keys::default();
        for (number, source) in tables.sources_of(tool).filter(|(_, source)| source.output) {
            if !keys.add(number, |key| source.read?(&*source.decode?(text)?, key)) {
                let value = crate::json::value(text).unwrap_or_else(|| Value::from(text));
                keys.add(number, |key| {
                    from_json(&value, tables.path_of(number), source.read.is_some(), key)
                });
            }
        }
        let output = tables.node(tool).narrow.and_then(|narrow| narrow.decode?(text));
        Self { keys, narrowed: narrowed(tables, tool, output.as_deref()) }
    }

    /// From an output that could not be read.
    pub(crate) fn nothing(tables: &Tables, tool: usize) -> Self {
        Self { keys: Keys::default(), narrowed: narrowed(tables, tool, None) }
    }
}

/// An output that cannot be matched might match any arm, so it leaves what all of them allow.
fn narrowed(tables: &Tables, tool: usize, output: Option<&dyn Any>) -> Option<Vec<usize>> {
    let narrow = tables.node(tool).narrow?;
    Some(match narrow.pick.zip(output) {
        Some((pick, output)) => tables.arm(tool, pick(output)?).collect(),
        None => tables
            .arm(tool, 0)
            .filter(|&to| {
                (1..narrow.arms).all(|arm| tables.arm(tool, arm).any(|other| other == to))
            })
            .collect(),
    })
}

/// With `rust_names`, the path holds Rust fields, which `rename_all` may have respelt.
fn from_json(root: &Value, path: &str, rust_names: bool, key: &mut Short) -> Option<()> {
    let letters = |name: &str| name.replace(['_', '-'], "").to_lowercase();
    path.split(',').try_for_each(|path| {
        let value = path.split('.').skip(1).try_fold(root, |value, field| match value {
            Value::Array(items) => items.get(field.parse::<usize>().ok()?),
            Value::Object(members) => members.get(field).or_else(|| {
                let respelt =
                    members.iter().find(|(name, _)| rust_names && letters(name) == letters(field));
                respelt.map(|(_, value)| value)
            }),
            _ => None,
        })?;
        write(value, key)
    })
}

/// Adds one value to a key.
#[inline]
pub(crate) fn write<T: Serialize + ?Sized>(value: &T, key: &mut Short) -> Option<()> {
    if !key.as_bytes().is_empty() {
        key.push_comma();
    }
    let start = key.as_bytes().len();
    key.push_json(value)?;
    let text = &key.as_bytes()[start..];
    if text.starts_with(b"\"") || !text.iter().any(|byte| b"{[.e".contains(byte)) {
        return Some(());
    }
    let value = canonical(serde_json::to_value(Sorted(value)).ok()?);
    key.truncate(start);
    key.push_json(&value)
}

/// The values of a key, each as JSON.
pub(super) fn parts(key: &str) -> Vec<String> {
    match serde_json::from_str::<Vec<Value>>(&format!("[{key}]")) {
        Ok(values) if values.len() > 1 => values.iter().map(Value::to_string).collect(),
        _ => vec![key.to_owned()],
    }
}

/// Sorts members, and writes whole floats (`1.0`, `-0.0`) as integers.
pub(super) fn canonical(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(canonical).collect(),
        Value::Object(mut members) => {
            members.sort_keys();
            members.into_iter().map(|(name, value)| (name, canonical(value))).collect()
        }
        Value::Number(number) => match number.as_f64() {
            Some(float)
                if number.is_f64() && float.fract() == 0.0 && float.abs() < 2_f64.powi(64) =>
            {
                Value::Number(Number::from_i128(float as i128).unwrap_or(number))
            }
            _ => Value::Number(number),
        },
        other => other,
    }
}
