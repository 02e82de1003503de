//! Rewrites the values that a model spelt wrongly, where the schema leaves them one meaning.
//!
//! It works on the text, so that every other value keeps its digits and its place.

use std::iter::Peekable;

use serde::Deserialize;
use serde_json::Value;

use super::numbers::Digits;
use super::schema::{Types, branches, fits_tag, item, member};
use super::shape::{self, MAX_DEPTH};
use super::survey::{fits_a_value, tokens};

/// The most digits that a Rust integer has.
const MAX_DIGITS: usize = 39;

/// The arguments as the schema wants them, if that is not how they were sent.
pub(crate) fn mend(text: &str, schema: &Value) -> Option<String> {
    let mut mender = Mender { root: schema, out: String::new(), has_changed: false };
    let value = read(text).filter(Value::is_object)?;
    mender.value(&mut tokens(text).peekable(), &value, vec![schema], 0)?;
    mender.has_changed.then_some(mender.out)
}

/// JSON that can mean only one thing.
pub(crate) fn read(text: &str) -> Option<Value> {
    shape::check_fully(text).ok().filter(|()| fits_a_value(text))?;
    Value::deserialize(&mut shape::reader(text)).ok()
}

struct Mender<'s> {
    root: &'s Value,
    out: String,
    has_changed: bool,
}

impl<'s> Mender<'s> {
    /// Copies the tokens of `value`, which must fit one of `schemas`. With none, it may be anything.
    fn value<'t>(
        &mut self,
        text: &mut Peekable<impl Iterator<Item = &'t str>>,
        value: &Value,
        schemas: Vec<&'s Value>,
        depth: usize,
    ) -> Option<()> {
        let first = text.next().filter(|_| depth <= MAX_DEPTH)?;
        if !value.is_array() && !value.is_object() {
            return self.scalar(first, value, schemas, depth);
        }
        let mut schemas = branches(schemas, self.root);
        if schemas.iter().any(|schema| says_nothing(schema)) {
            schemas.clear();
        }
        schemas.retain(|it| value.as_object().is_none_or(|members| fits_tag(it, members)));
        self.out.push_str(first);
        for at in 0.. {
            if let Some(end) = text.next_if(|token| matches!(*token, "]" | "}")) {
                self.out.push_str(end);
                break;
            }
            self.out.extend(text.next_if_eq(&","));
            let (value, inner) = if value.is_object() {
                let key = text.next()?;
                self.out.extend([key, text.next()?]);
                let name: String = serde_json::from_str(key).ok()?;
                (value.get(&name)?, schemas.iter().filter_map(|it| member(it, &name)).collect())
            } else {
                (value.get(at)?, schemas.iter().filter_map(|it| item(it, at)).collect())
            };
            self.value(text, value, inner, depth + 1)?;
        }
        Some(())
    }

    fn scalar(
        &mut self,
        token: &str,
        value: &Value,
        schemas: Vec<&'s Value>,
        depth: usize,
    ) -> Option<()> {
        let types = Types::taken_by(&schemas, self.root);
        if let Some(text) = value.as_str().filter(|_| !types.has(Types::STRING)).map(as_json)
            && let Some(inner) = read(text).filter(|inner| types.has(Types::of(inner)))
        {
            self.has_changed = true;
            return self.value(&mut tokens(text).peekable(), &inner, schemas, depth);
        }
        let wants_whole =
            value.is_f64() && types.has(Types::INTEGER) && !types.has(Types::FRACTION);
        let whole = wants_whole.then(|| as_integer(token)).flatten();
        self.has_changed |= whole.as_ref().is_some_and(|whole| whole != token);
        self.out.push_str(whole.as_deref().unwrap_or(token));
        Some(())
    }
}

/// Models that were taught on Python write its booleans.
fn as_json(text: &str) -> &str {
    match text {
        "True" => "true",
        "False" => "false",
        _ => text,
    }
}

/// By its digits, since a float would round a long one, and lose a small fraction.
fn as_integer(number: &str) -> Option<String> {
    let Digits { digits, exponent } = Digits::of(number)?;
    let zeros = usize::try_from(exponent).ok().filter(|it| digits.len() + it <= MAX_DIGITS)?;
    let sign = if number.starts_with('-') { "-" } else { "" };
    Some(if digits.is_empty() {
        "0".to_owned()
    } else {
        [sign, &digits, &"0".repeat(zeros)].concat()
    })
}

/// Whether a schema takes any JSON at all, as that of a `Value` does.
fn says_nothing(schema: &Value) -> bool {
    const SHAPING: &[&str] = &[
        "type",
        "$ref",
        "anyOf",
        "oneOf",
        "allOf",
        "const",
        "enum",
        "properties",
        "required",
        "items",
        "prefixItems",
        "additionalProperties",
    ];
    *schema != false && SHAPING.iter().all(|key| schema.get(key).is_none())
}
