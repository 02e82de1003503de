//! Reads and edits JSON as text, so that whatever is not touched stays byte for byte.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

/// An object's members in order, repeats included. Each value is a part of the parsed text.
#[derive(Default)]
pub struct Object<'a>(pub Vec<(Cow<'a, str>, &'a str)>);

impl<'a> Object<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        serde_json::from_str(text).ok()
    }

    /// The member's JSON, unless it is absent or `null`. Of repeats the last counts, as in most parsers.
    pub fn get(&self, key: &str) -> Option<&'a str> {
        let (_, value) = self.0.iter().rfind(|(name, _)| name == key)?;
        Some(*value).filter(|value| *value != "null")
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.iter().any(|(name, _)| name == key)
    }

    pub fn string(&self, key: &str) -> Option<String> {
        serde_json::from_str(self.get(key)?).ok()
    }

    /// The object at `key`, or an empty one.
    pub fn object(&self, key: &str) -> Self {
        self.get(key).and_then(Self::parse).unwrap_or_default()
    }

    pub fn items(&self, key: &str) -> Vec<&'a str> {
        self.get(key).and_then(items).unwrap_or_default()
    }

    /// A key that another parser could take for one of `known`: a repeat, or one in another case.
    pub fn ambiguous(&self, known: &[&str]) -> Option<&str> {
        known.iter().find_map(|known| {
            let mut alike = self.0.iter().map(|(key, _)| &**key).filter(|key| is_alike(key, known));
            let first = alike.next()?;
            if first == *known { alike.next() } else { Some(first) }
        })
    }

    /// The object with this member set to the given JSON, or removed.
    pub fn with(mut self, key: &'a str, value: Option<&'a str>) -> Self {
        let at = self.0.iter().position(|(name, _)| name == key).unwrap_or(self.0.len());
        self.0.retain(|(name, _)| name != key);
        self.0.splice(at..at, value.map(|value| (key.into(), value)));
        self
    }
}

/// Go's standard parser matches keys without regard to case.
pub fn is_alike(one: &str, other: &str) -> bool {
    if one.is_ascii() && other.is_ascii() {
        return one.eq_ignore_ascii_case(other);
    }
    one.to_lowercase().to_uppercase() == other.to_lowercase().to_uppercase()
}

impl fmt::Display for Object<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let members = self.0.iter().map(|(key, value)| format!("{}:{value}", quote(key)));
        write!(out, "{{{}}}", members.collect::<Vec<_>>().join(","))
    }
}

#[derive(serde::Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Members;
        impl<'de> Visitor<'de> for Members {
            type Value = Object<'de>;

            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("an object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                let mut members = Vec::new();
                while let Some((Key(key), value)) = map.next_entry::<_, &RawValue>()? {
                    members.push((key, value.get()));
                }
                Ok(Object(members))
            }
        }
        deserializer.deserialize_map(Members)
    }
}

/// The JSON of each item, if `text` is a list.
pub fn items(text: &str) -> Option<Vec<&str>> {
    let items: Vec<&RawValue> = serde_json::from_str(text).ok()?;
    Some(items.into_iter().map(RawValue::get).collect())
}

pub fn quote(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// `text` with some of its own slices replaced. They must not overlap.
pub fn splice(text: &str, mut edits: Vec<(&str, String)>) -> String {
    edits.sort_by_key(|(part, _)| part.as_ptr());
    edits.dedup_by_key(|(part, _)| part.as_ptr());
    let (mut edited, mut done) = (String::with_capacity(text.len()), 0);
    for (part, new) in edits {
        let start = part.as_ptr().addr() - text.as_ptr().addr();
        edited.extend([&text[done..start], &new]);
        done = start + part.len();
    }
    edited + &text[done..]
}

/// Fails if any object in `text` repeats a key, or if that cannot be told.
pub fn check_keys(text: &str) -> Result<(), String> {
    serde_json::from_str::<Distinct>(text).map(drop).map_err(|error| cause(&error))
}

/// serde_json's message, without a position that counts from the wrong place.
pub fn cause(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |(what, _)| what).to_owned()
}

struct Distinct;

impl<'de> Deserialize<'de> for Distinct {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

macro_rules! scalars {
    ($($visit:ident($($type:ty)?)),*) => {$(
        fn $visit<E>(self $(, _: $type)?) -> Result<Self, E> {
            Ok(self)
        }
    )*};
}

impl<'de> Visitor<'de> for Distinct {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("JSON")
    }

    scalars!(
        visit_unit(),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str)
    );

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        while items.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self, A::Error> {
        let mut seen = HashSet::new();
        while let Some((Key(key), Self)) = map.next_entry()? {
            if let Some(key) = seen.replace(key) {
                return Err(A::Error::custom(format_args!("the key `{key}` is repeated")));
            }
        }
        Ok(self)
    }
}
