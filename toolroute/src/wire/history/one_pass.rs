//! Parses a log in one pass. The general parser reads each level again, which is slow for long logs.

use std::fmt;

use serde::de::{
    Deserialize, DeserializeSeed, Deserializer, Error as _, MapAccess, SeqAccess, Visitor,
};
use serde_json::{Value, value::RawValue};

use crate::json::RESERVED_KEY;
use crate::wire::{
    Error,
    json::{self, MAX_DEPTH, Object, Path},
};

/// The same as [`json::parse`], which has the last word on whatever is unusual.
pub(super) fn parse(bytes: &[u8], verbatim: &[Path]) -> Result<Value, Error> {
    let quickly = || {
        let live = u128::MAX.checked_shr(128_u32.checked_sub(verbatim.len().try_into().ok()?)?)?;
        let mut reader = serde_json::Deserializer::from_str(str::from_utf8(bytes).ok()?);
        let root = Place { verbatim, live, keys: 0, depth: 0, in_list: false };
        root.deserialize(&mut reader).ok().filter(|_| reader.end().is_ok())
    };
    quickly().map_or_else(|| json::parse(bytes, verbatim), Ok)
}

#[derive(Clone, Copy)]
struct Place<'a> {
    verbatim: &'a [Path],
    /// One bit for each of those paths that leads through here.
    live: u128,
    /// How many keys lead here.
    keys: usize,
    depth: usize,
    in_list: bool,
}

impl Place<'_> {
    fn paths(&self) -> impl Iterator<Item = (usize, Path)> {
        let mut left = self.live;
        std::iter::from_fn(move || {
            let number = left.trailing_zeros() as usize;
            left &= left.checked_sub(1)?;
            Some((number, self.verbatim[number]))
        })
    }
}

impl<'de> DeserializeSeed<'de> for Place<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        if self.depth >= MAX_DEPTH {
            Err(D::Error::custom("too deep"))
        } else if self.paths().any(|(_, path)| path.len() == self.keys) {
            <&RawValue>::deserialize(deserializer).map(|raw| raw.get().into())
        } else {
            deserializer.deserialize_any(self)
        }
    }
}

macro_rules! scalars {
    ($($visit:ident($type:ty)),*) => {$(
        fn $visit<E>(self, value: $type) -> Result<Value, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for Place<'_> {
    type Value = Value;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("JSON")
    }

    scalars!(visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str));

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Value, A::Error> {
        let live = if self.in_list { 0 } else { self.live };
        let inside = Self { live, depth: self.depth + 1, in_list: true, ..self };
        std::iter::from_fn(|| list.next_element_seed(inside).transpose()).collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let mut members = Object::new();
        while let Some(key) = map.next_key::<String>()? {
            // serde_json's own keys: this one, and that of a number under `arbitrary_precision`.
            if key == RESERVED_KEY || key.starts_with("$serde_json::") {
                return Err(A::Error::custom("reserved"));
            }
            let through = self.paths().filter(|(_, path)| path[self.keys] == key);
            let live = through.fold(0, |live, (number, _)| live | 1 << number);
            let inside =
                Self { live, keys: self.keys + 1, depth: self.depth + 1, in_list: false, ..self };
            let value = map.next_value_seed(inside)?;
            members.insert(key, value);
        }
        Ok(Value::Object(members))
    }
}
