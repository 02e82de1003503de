//! Whether rig will accept a typed answer, as far as the type's schema can tell.

use serde_json::{Deserializer, Value};

use crate::guard::arguments::parse_untyped;

/// Keywords that do not bear on what is accepted.
const NOTES: [&str; 9] = [
    "$schema",
    "$defs",
    "title",
    "description",
    "default",
    "examples",
    "deprecated",
    "readOnly",
    "writeOnly",
];

/// It errs towards no: a keyword that it does not know may stand for anything.
pub(super) fn surely_parses(answer: &str, schema: &Value) -> bool {
    let answer = answer.trim();
    let json = match serde_json::from_str::<Value>(answer) {
        Ok(value) => Some((value, answer)),
        Err(_) => within_prose(answer),
    };
    // A `Value` hides a repeated key, which a struct would refuse.
    let repeats_no_key = |text| parse_untyped(&format!("{{\"answer\":{text}}}")).is_ok();
    let mut judge = Judge { root: schema, steps: answer.len().saturating_mul(64).max(1024) };
    json.is_some_and(|(value, text)| repeats_no_key(text) && judge.fits(&value, schema, 0))
}

/// rig also takes the value that starts at the first bracket.
fn within_prose(answer: &str) -> Option<(Value, &str)> {
    let text = &answer[answer.find(['{', '['])?..];
    let mut values = Deserializer::from_str(text).into_iter();
    Some((values.next()?.ok()?, &text[..values.byte_offset()]))
}

struct Judge<'a> {
    root: &'a Value,
    /// Nested choices could otherwise take time that doubles with each level of the answer.
    steps: usize,
}

impl Judge<'_> {
    fn fits(&mut self, value: &Value, schema: &Value, depth: usize) -> bool {
        let Some(keywords) = schema.as_object() else { return *schema == true };
        if self.steps == 0 || depth == 256 {
            return false;
        }
        self.steps -= 1;
        keywords.iter().all(|(keyword, rule)| self.keeps(value, keyword, rule, schema, depth + 1))
    }

    fn keeps(
        &mut self,
        value: &Value,
        keyword: &str,
        rule: &Value,
        schema: &Value,
        depth: usize,
    ) -> bool {
        let root = self.root;
        let mut fits = |value: &Value, schema: &Value| self.fits(value, schema, depth);
        let mut rules = rule.as_array().map_or(std::slice::from_ref(rule), Vec::as_slice).iter();
        let mut members = value.as_object().into_iter().flatten();
        let items = value.as_array().into_iter().flatten();
        let count = value.as_array().map(|items| items.len() as u64);
        match keyword {
            "type" => rules.any(|name| has_type(value, name)),
            "const" => value == rule,
            "enum" => rules.any(|allowed| value == allowed),
            "anyOf" | "oneOf" => rules.any(|choice| fits(value, choice)),
            "allOf" => rules.all(|part| fits(value, part)),
            "$ref" => (rule.as_str().and_then(|to| root.pointer(to.strip_prefix('#')?)))
                .is_some_and(|target| fits(value, target)),
            "required" => {
                let has = |name: &Value| name.as_str().and_then(|name| value.get(name)).is_some();
                !value.is_object() || rules.all(has)
            }
            "properties" => members.all(|(name, it)| rule.get(name).is_none_or(|to| fits(it, to))),
            "additionalProperties" => {
                members.all(|(name, it)| schema["properties"].get(name).is_some() || fits(it, rule))
            }
            "prefixItems" => items.zip(rules).all(|(item, rule)| fits(item, rule)),
            "items" => items.into_iter().all(|item| fits(item, rule)),
            // A set takes a repeated item.
            "uniqueItems" => true,
            "minItems" => count.is_none() || count >= rule.as_u64(),
            "maxItems" => count <= rule.as_u64(),
            "minimum" => !value.is_number() || value.as_f64() >= rule.as_f64(),
            "maximum" => value.as_f64() <= rule.as_f64(),
            "format" => value.is_null() || has_format(value, rule),
            _ => NOTES.contains(&keyword),
        }
    }
}

fn has_type(value: &Value, name: &Value) -> bool {
    match value {
        Value::Null => name == "null",
        Value::Bool(_) => name == "boolean",
        Value::Number(number) => name == "number" || name == "integer" && !number.is_f64(),
        Value::String(_) => name == "string",
        Value::Array(_) => name == "array",
        Value::Object(_) => name == "object",
    }
}

/// The narrower integers come with `minimum` and `maximum`.
fn has_format(value: &Value, format: &Value) -> bool {
    match format.as_str().unwrap_or_default() {
        "int32" | "int" => value.as_i64().is_some_and(|it| i32::try_from(it).is_ok()),
        "uint32" | "uint" => value.as_u64().is_some_and(|it| u32::try_from(it).is_ok()),
        "int8" | "int16" | "int64" | "int128" => value.is_i64(),
        "uint8" | "uint16" | "uint64" | "uint128" => value.is_u64(),
        "float" | "double" => value.is_number(),
        _ => false,
    }
}
