//! The providers' ceilings on schemas.

use serde_json::Value;

use super::{
    keywords::{Objection, allows},
    strict::Dialect,
};
use crate::wire::{
    Error, Format,
    json::{Object, items, text},
};

#[derive(Default)]
struct Totals {
    properties: usize,
    optional: usize,
    unions: usize,
    levels: usize,
    enum_values: usize,
    characters: usize,
}

impl Totals {
    fn add(&mut self, schema: &Object, mut level: usize) {
        let listed = |key| schema.get(key).map_or(&[][..], items);
        let named = |key| schema.get(key).and_then(Value::as_object).into_iter().flatten();
        level += usize::from(allows(schema, "object"));
        self.levels = self.levels.max(level);
        self.unions += usize::from(listed("anyOf").len() > 1 || listed("type").len() > 1);
        self.enum_values += listed("enum").len();
        self.characters += listed("enum").iter().map(|value| text(value).len()).sum::<usize>();
        for (name, _) in named("properties") {
            self.properties += 1;
            self.optional += usize::from(!listed("required").iter().any(|listed| listed == name));
            self.characters += name.len();
        }
        let inner = named("properties").chain(named("$defs")).map(|(_, inner)| inner);
        for inner in
            inner.chain(listed("anyOf")).chain(schema.get("items")).filter_map(Value::as_object)
        {
            self.add(inner, level);
        }
    }
}

fn at_most(whole: &str, counts: &[(usize, usize, &str)]) -> Result<(), Objection> {
    match counts.iter().find(|(count, most, _)| count > most) {
        Some((count, most, what)) => {
            Err(format!("{whole} has {count} {what}, and strict mode takes {most}"))
        }
        None => Ok(()),
    }
}

pub(super) fn check_strict_schema(schema: &Object, dialect: Dialect) -> Result<(), Objection> {
    let mut size = Totals::default();
    size.add(schema, 0);
    let counts: &[_] = match dialect {
        Dialect::OpenAi => &[
            (size.properties, 5000, "fields"),
            (size.levels, 10, "levels of objects"),
            (size.enum_values, 1000, "enum values"),
            (size.characters, 120_000, "bytes of names and enum values"),
        ],
        // A request may hold 16 unions, but one schema with that many was rejected as too complex.
        Dialect::Anthropic => {
            &[(size.optional, 24, "optional fields"), (size.unions, 15, "unions")]
        }
    };
    at_most("its input", counts)
}

/// Checks the ceilings that hold for all strict tools of a request together.
pub(in crate::wire) fn check_strict_request<'a>(
    format: Format,
    tools: impl Iterator<Item = (&'a str, &'a Value)>,
) -> Result<(), Error> {
    if Dialect::of(format) != Some(Dialect::Anthropic) {
        return Ok(());
    }
    let mut size = Totals::default();
    for (before, (name, schema)) in tools.enumerate() {
        schema.as_object().into_iter().for_each(|schema| size.add(schema, 0));
        let counts = [
            (before + 1, 20, "tools"),
            (size.optional, 24, "optional fields"),
            (size.unions, 16, "unions"),
        ];
        at_most("with it the request", &counts).map_err(|problem| Error::tool(name, problem))?;
    }
    Ok(())
}

pub(super) fn check_gemini_names(schema: &Object) -> Result<(), Objection> {
    let is_identifier = |name: &str| {
        name.len() <= 64
            && name.starts_with(|c: char| !c.is_ascii_digit())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    let mut names = schema["properties"].as_object().into_iter().flatten().map(|(name, _)| name);
    match names.find(|name| !is_identifier(name)) {
        Some(name) => Err(format!(
            "gemini takes parameter names of up to 64 letters, digits and `_`, so rename `{name}`"
        )),
        None => Ok(()),
    }
}
