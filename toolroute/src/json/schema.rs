//! What a JSON Schema says about one place in a value.

use serde_json::{Map, Value};

/// A set of JSON types.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Types(u8);

impl Types {
    pub(crate) const NULL: Self = Self(1);
    pub(crate) const BOOLEAN: Self = Self(2);
    pub(crate) const INTEGER: Self = Self(4);
    /// A number that is not whole.
    pub(crate) const FRACTION: Self = Self(8);
    pub(crate) const STRING: Self = Self(16);
    pub(crate) const ARRAY: Self = Self(32);
    pub(crate) const OBJECT: Self = Self(64);
    const ANY: Self = Self(127);

    pub(crate) fn of(value: &Value) -> Self {
        match value {
            Value::Null => Self::NULL,
            Value::Bool(_) => Self::BOOLEAN,
            Value::Number(it) if it.as_f64().is_some_and(|it| it.fract() != 0.0) => Self::FRACTION,
            Value::Number(_) => Self::INTEGER,
            Value::String(_) => Self::STRING,
            Value::Array(_) => Self::ARRAY,
            Value::Object(_) => Self::OBJECT,
        }
    }

    fn named(name: &Value) -> Self {
        match name.as_str() {
            Some("null") => Self::NULL,
            Some("boolean") => Self::BOOLEAN,
            Some("integer") => Self::INTEGER,
            Some("number") => Self(Self::INTEGER.0 | Self::FRACTION.0),
            Some("string") => Self::STRING,
            Some("array") => Self::ARRAY,
            Some("object") => Self::OBJECT,
            _ => Self::ANY,
        }
    }

    fn union(all: impl IntoIterator<Item = Self>) -> Self {
        Self(all.into_iter().fold(0, |union, types| union | types.0))
    }

    pub(crate) fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// What any of the schemas takes. Where it cannot tell, that is everything.
    pub(crate) fn taken_by(schemas: &[&Value], root: &Value) -> Self {
        Self::union(schemas.iter().map(|schema| Self::taken(schema, root, &mut 1000)))
    }

    /// `steps` ends a search among schemas that refer to each other.
    fn taken(schema: &Value, root: &Value, steps: &mut u32) -> Self {
        let own = match (&schema["type"], schema.get("const"), &schema["enum"]) {
            _ if *schema == false => return Self(0),
            (Value::Array(names), ..) => Self::union(names.iter().map(Self::named)),
            (Value::Null, Some(value), _) => Self::of(value),
            (Value::Null, _, Value::Array(values)) => Self::union(values.iter().map(Self::of)),
            (name, ..) => Self::named(name),
        };
        let mut inner = |schema: &Value| {
            let Some(left) = steps.checked_sub(if schema.get("$ref").is_some() { 5 } else { 1 })
            else {
                return Self::ANY;
            };
            *steps = left;
            Self::taken(schema, root, steps)
        };
        let mut types = parts(schema, root).fold(own.0, |types, part| types & inner(part).0);
        for choices in choices(schema) {
            types &= Self::union(choices.iter().map(&mut inner)).0;
        }
        Self(types)
    }
}

/// The schemas that a value must fit as well as this one.
pub(crate) fn parts<'s>(schema: &'s Value, root: &'s Value) -> impl Iterator<Item = &'s Value> {
    let target = schema["$ref"].as_str().and_then(|target| resolve(root, target));
    target.into_iter().chain(schema["allOf"].as_array().into_iter().flatten())
}

/// The lists of schemas of which a value must fit one.
pub(crate) fn choices(schema: &Value) -> impl Iterator<Item = &Vec<Value>> {
    ["anyOf", "oneOf"].into_iter().filter_map(|key| schema[key].as_array())
}

/// The schemas, and all that they refer to or combine, each once.
pub(crate) fn branches<'s>(mut found: Vec<&'s Value>, root: &'s Value) -> Vec<&'s Value> {
    let mut at = 0;
    while let Some(&schema) = found.get(at) {
        for branch in parts(schema, root).chain(choices(schema).flatten()) {
            if !found.iter().any(|known| std::ptr::eq(*known, branch)) {
                found.push(branch);
            }
        }
        at += 1;
    }
    found
}

/// The schema of a list's item at this place.
pub(crate) fn item(schema: &Value, at: usize) -> Option<&Value> {
    match &schema["items"] {
        // How drafts before 2020-12 write a tuple.
        Value::Array(items) => items.get(at),
        _ => schema["prefixItems"].get(at).or_else(|| schema.get("items")),
    }
}

/// The schema of an object's member of this name.
pub(crate) fn member<'s>(schema: &'s Value, name: &str) -> Option<&'s Value> {
    schema["properties"].get(name).or_else(|| match schema["patternProperties"].as_object() {
        // A map with numbers for keys has one pattern, and takes no other member.
        Some(patterns) if patterns.len() == 1 && schema["additionalProperties"] == false => {
            patterns.values().next()
        }
        Some(_) => None,
        None => schema.get("additionalProperties"),
    })
}

/// The only value that a schema takes, as that of an enum's tag does.
pub(crate) fn constant(schema: &Value) -> Option<&Value> {
    schema.get("const").or_else(|| match schema["enum"].as_array()?.as_slice() {
        [only] => Some(only),
        _ => None,
    })
}

/// False if the schema is one variant of a tagged enum, and the object names another.
pub(crate) fn fits_tag(schema: &Value, members: &Map<String, Value>) -> bool {
    let mut fields = schema["properties"].as_object().into_iter().flatten();
    fields.all(|(name, field)| {
        constant(field).zip(members.get(name)).is_none_or(|(tag, given)| tag == given)
    })
}

/// The names of the members that an object must have.
pub(crate) fn required(schema: &Value) -> impl Iterator<Item = &str> {
    schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str)
}

/// The schema that a `$ref` names. schemars percent-encodes a name with spaces or beyond ASCII.
pub(crate) fn resolve<'s>(root: &'s Value, reference: &str) -> Option<&'s Value> {
    root.pointer(&percent_decode(reference.strip_prefix('#')?))
}

pub(crate) fn percent_decode(pointer: &str) -> String {
    let mut pieces = pointer.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let escape = piece.split_at_checked(2);
        match escape.and_then(|(hex, rest)| Some((u8::from_str_radix(hex, 16).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
