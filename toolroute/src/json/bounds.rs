//! Holds arguments to the bounds in their schema: on numbers, lengths and counts.

use std::cmp::Ordering;

use serde_json::{Map, Number, Value};

use super::expectation::expectation;
use super::schema::{Types, branches, choices, fits_tag, item, member, parts, required};
use crate::text::Excerpt;

/// How deep a check may go, in values and schemas together.
const MAX_DEPTH: usize = 600;

#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Number,
    Characters,
    Items,
    Members,
}

/// A keyword, what it measures, the side of it that is wrong, and whether the bound itself is too.
const BOUNDS: [(&str, Measure, Ordering, bool); 10] = [
    ("minimum", Measure::Number, Ordering::Less, false),
    ("maximum", Measure::Number, Ordering::Greater, false),
    ("exclusiveMinimum", Measure::Number, Ordering::Less, true),
    ("exclusiveMaximum", Measure::Number, Ordering::Greater, true),
    ("minLength", Measure::Characters, Ordering::Less, false),
    ("maxLength", Measure::Characters, Ordering::Greater, false),
    ("minItems", Measure::Items, Ordering::Less, false),
    ("maxItems", Measure::Items, Ordering::Greater, false),
    ("minProperties", Measure::Members, Ordering::Less, false),
    ("maxProperties", Measure::Members, Ordering::Greater, false),
];

/// Whether there is a bound at any depth, beyond those of Rust's integer types.
pub(crate) fn has_bounds(schema: &Value, root: &Value) -> bool {
    let (mut found, mut at) = (vec![schema], 0);
    while let Some(&schema) = found.get(at) {
        if BOUNDS.iter().any(|(key, ..)| schema[key].is_number() && !is_implied(schema, key)) {
            return true;
        }
        let maps = ["properties", "patternProperties"].map(|key| schema[key].as_object());
        let lists = ["prefixItems", "items"].map(|key| schema[key].as_array());
        let inner = (maps.into_iter().flatten().flat_map(Map::values))
            .chain(lists.into_iter().flatten().flatten())
            .chain(["items", "additionalProperties"].into_iter().filter_map(|key| schema.get(key)))
            .chain(parts(schema, root))
            .chain(choices(schema).flatten());
        for schema in inner {
            if !found.iter().any(|known| std::ptr::eq(*known, schema)) {
                found.push(schema);
            }
        }
        at += 1;
    }
    false
}

fn is_implied(schema: &Value, key: &str) -> bool {
    let implied = match (schema["format"].as_str().unwrap_or_default(), key) {
        (format, "minimum") if format.starts_with("uint") => 0,
        ("uint8", "maximum") => u8::MAX.into(),
        ("uint16", "maximum") => u16::MAX.into(),
        ("int8", "minimum") => i8::MIN.into(),
        ("int8", "maximum") => i8::MAX.into(),
        ("int16", "minimum") => i16::MIN.into(),
        ("int16", "maximum") => i16::MAX.into(),
        _ => return false,
    };
    schema[key].as_i64() == Some(implied)
}

/// Which of a value's forms it is held to, if it could be meant as several.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Choice {
    /// As JSON Schema has it.
    Any,
    /// serde takes the first that it can read, whatever its bounds.
    First,
}

/// The error says which argument is out of bounds. `bytes` is the length of their text.
pub(crate) fn check(
    arguments: &Value,
    schema: &Value,
    choice: Choice,
    bytes: usize,
) -> Result<(), String> {
    let steps = bytes.saturating_mul(64).saturating_add(10_000);
    let mut checker = Checker { root: schema, choice, steps };
    checker.check(arguments, schema, 0).map_err(|Fault { path, why }| {
        match path.strip_prefix('.') {
            Some(path) => format!("bad argument `{}`: {why}", Excerpt::name(path)),
            None => format!("bad arguments: {why}"),
        }
    })
}

struct Fault {
    path: String,
    why: String,
}

impl Fault {
    fn new(why: impl Into<String>) -> Self {
        Self { path: String::new(), why: why.into() }
    }

    fn under(self, step: std::fmt::Arguments<'_>) -> Self {
        Self { path: format!("{step}{}", self.path), ..self }
    }
}

struct Checker<'s> {
    root: &'s Value,
    choice: Choice,
    /// Choices within choices could take exponential time.
    steps: usize,
}

impl Checker<'_> {
    fn check(&mut self, value: &Value, schema: &Value, depth: usize) -> Result<(), Fault> {
        self.check_part(value, schema, schema, depth)
    }

    /// `schema` is a part or a choice of `whole`, the value's own schema.
    fn check_part(
        &mut self,
        value: &Value,
        schema: &Value,
        whole: &Value,
        depth: usize,
    ) -> Result<(), Fault> {
        self.steps = if depth > MAX_DEPTH { 0 } else { self.steps.saturating_sub(1) };
        if self.steps == 0 {
            return Err(Fault::new("it is nested too deeply to be checked against its bounds"));
        }
        if value.is_null() {
            return Ok(());
        }
        if !Types::taken_by(&[schema], self.root).has(Types::of(value)) {
            return self.check_other_type(value, schema, depth);
        }
        check_own(value, schema)?;
        for part in parts(schema, self.root) {
            self.check_part(value, part, whole, depth + 1)?;
        }
        for choices in choices(schema) {
            self.check_choices(value, choices, whole, depth + 1)?;
        }
        match value {
            Value::Object(members) => {
                self.check_members(members, schema, depth + 1)?;
                self.check_aliases(members, schema, whole, depth + 1)
            }
            Value::Array(items) => items.iter().enumerate().try_for_each(|(at, value)| {
                let Some(schema) = item(schema, at) else { return Ok(()) };
                self.check(value, schema, depth + 1).map_err(|it| it.under(format_args!("[{at}]")))
            }),
            _ => Ok(()),
        }
    }

    /// A tool may read more than its schema shows, such as a quoted number, or a struct from a list.
    fn check_other_type(
        &mut self,
        value: &Value,
        schema: &Value,
        depth: usize,
    ) -> Result<(), Fault> {
        if !has_bounds(schema, self.root) {
            return Ok(());
        }
        match value.as_str().and_then(|text| text.parse().ok()) {
            Some(number) => self.check(&Value::Number(number), schema, depth + 1),
            None => Err(Fault::new(format!("expected {}", expectation(vec![schema], self.root)))),
        }
    }

    /// One of the choices that the value is meant as must hold. If it is meant as none, all must.
    fn check_choices(
        &mut self,
        value: &Value,
        choices: &[Value],
        whole: &Value,
        depth: usize,
    ) -> Result<(), Fault> {
        let (root, mut fault) = (self.root, None);
        let of_its_type =
            choices.iter().filter(|it| Types::taken_by(&[it], root).has(Types::of(value)));
        for choice in of_its_type.clone().filter(|choice| is_meant(value, choice, root)) {
            match self.check_part(value, choice, whole, depth) {
                Ok(()) => return Ok(()),
                Err(found) if self.steps == 0 || self.choice == Choice::First => return Err(found),
                Err(found) => fault = fault.or(Some(found)),
            }
        }
        match fault {
            Some(fault) => Err(fault),
            None => of_its_type
                .into_iter()
                .try_for_each(|choice| self.check_part(value, choice, whole, depth)),
        }
    }

    fn check_members(
        &mut self,
        members: &Map<String, Value>,
        schema: &Value,
        depth: usize,
    ) -> Result<(), Fault> {
        let mut check = |name: &str, value, schema| {
            self.check(value, schema, depth).map_err(|it| it.under(format_args!(".{name}")))
        };
        for (name, value) in members {
            if let Some(schema) = member(schema, name) {
                check(name, value, schema)?;
            }
        }
        Ok(())
    }

    /// A member that the schema does not name may be an alias of a field that is missing.
    fn check_aliases(
        &mut self,
        members: &Map<String, Value>,
        schema: &Value,
        whole: &Value,
        depth: usize,
    ) -> Result<(), Fault> {
        let fields = schema["properties"].as_object().into_iter().flatten();
        let missing: Vec<_> = fields.filter(|(name, _)| !members.contains_key(*name)).collect();
        if missing.is_empty()
            || whole.get("additionalProperties").is_some_and(|rest| *rest != false)
        {
            return Ok(());
        }
        let (root, family) = (self.root, branches(vec![whole], self.root));
        let is_named = |name: &str| family.iter().any(|it| it["properties"].get(name).is_some());
        for (name, value) in members.iter().filter(|(name, _)| !is_named(name)) {
            let takes_it = |field: &Value| Types::taken_by(&[field], root).has(Types::of(value));
            for (field, schema) in missing.iter().filter(|(_, field)| takes_it(field)) {
                self.check(value, schema, depth).map_err(|Fault { path, why }| Fault {
                    path: format!(".{name}{path}"),
                    why: format!("if it stands for `{}`, {why}", Excerpt::name(field)),
                })?;
            }
        }
        Ok(())
    }
}

/// Whether an object has the tag and the members of this variant, each of the right type.
fn is_meant(value: &Value, choice: &Value, root: &Value) -> bool {
    let mut all = [choice].into_iter().chain(parts(choice, root));
    let has_types = |schema: &Value, members: &Map<String, Value>| {
        members.iter().filter(|(_, value)| !value.is_null()).all(|(name, value)| {
            member(schema, name).is_none_or(|it| {
                Types::taken_by(&[it], root).has(Types::of(value)) && fits_integer_type(value, it)
            })
        })
    };
    all.all(|schema| match value.as_object() {
        Some(members) => {
            fits_tag(schema, members)
                && has_types(schema, members)
                && required(schema).all(|it| members.contains_key(it))
        }
        None => {
            fits_integer_type(value, schema)
                && schema.get("const").is_none_or(|only| only == value)
                && schema["enum"].as_array().is_none_or(|all| all.contains(value))
        }
    })
}

/// False for a number outside the Rust integer type that a schema stands for. serde then tries the next form.
fn fits_integer_type(value: &Value, schema: &Value) -> bool {
    let is_past = |key, side| {
        let numbers = value.as_number().zip(schema[key].as_number());
        is_implied(schema, key) && numbers.and_then(|(it, bound)| compare(it, bound)) == Some(side)
    };
    !is_past("minimum", Ordering::Less) && !is_past("maximum", Ordering::Greater)
}

fn check_own(value: &Value, schema: &Value) -> Result<(), Fault> {
    for (key, measure, wrong, is_exclusive) in BOUNDS {
        let Some(bound) = schema[key].as_number() else { continue };
        let (found, unit) = match (measure, value) {
            (Measure::Number, Value::Number(number)) => (number.clone(), ""),
            (Measure::Characters, Value::String(text)) => {
                (text.chars().count().into(), "characters")
            }
            (Measure::Items, Value::Array(items)) => (items.len().into(), "items"),
            (Measure::Members, Value::Object(members)) => (members.len().into(), "members"),
            _ => continue,
        };
        // The tool gets an `f32`, and a bound that was one has been widened.
        let order = match found.as_f64().zip(bound.as_f64()).filter(|_| schema["format"] == "float")
        {
            Some((found, bound)) => (found as f32).partial_cmp(&(bound as f32)),
            None => compare(&found, bound),
        };
        if order.is_some_and(|it| it != wrong && (it.is_ne() || !is_exclusive)) {
            continue;
        }
        let side = match (wrong, is_exclusive) {
            (Ordering::Less, false) => "at least",
            (Ordering::Less, true) => "more than",
            (_, false) => "at most",
            (_, true) => "less than",
        };
        return Err(Fault::new(match unit {
            "" => format!("it must be {side} {bound}, not {found}"),
            _ => format!("its number of {unit} must be {side} {bound}, not {found}"),
        }));
    }
    Ok(())
}

fn compare(left: &Number, right: &Number) -> Option<Ordering> {
    let whole = |it: &Number| it.as_i128().or_else(|| Some(it.as_f64()? as i128));
    // Floats cannot tell two long integers apart.
    Some(left.as_f64()?.partial_cmp(&right.as_f64()?)?.then(whole(left)?.cmp(&whole(right)?)))
}
