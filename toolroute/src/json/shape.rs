//! What all arguments must be, whatever the tool: one JSON object, of limited depth, with no
//! repeated key. A repeated key lets a gate or a person see one value and the tool another.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::error::Category;

use super::survey::RESERVED_KEY;
use crate::text::Excerpt;

pub(super) const MAX_DEPTH: usize = 128;

/// What an input type refuses by itself, and so needs no check here.
#[derive(Clone, Copy, Debug)]
pub enum Strictness {
    /// Nothing that can be relied on.
    Open,
    /// Unknown and repeated fields of its own.
    Closed,
    /// Those, and any inner object: its fields are scalars and lists of them.
    Flat,
}

/// Returns the text to parse. Syntax errors may be left for the parser to find.
#[inline]
pub(crate) fn check(text: &str, strictness: Strictness) -> Result<&str, String> {
    let text = text.trim_ascii();
    let Some(rest) = text.as_bytes().strip_prefix(b"{") else {
        return not_an_object(text);
    };
    let needs_a_look = match strictness {
        Strictness::Open => true,
        // `[` and `{` differ in one bit.
        Strictness::Closed => rest.iter().fold(false, |nests, byte| nests | (byte | 0x20 == b'{')),
        Strictness::Flat => false,
    };
    if needs_a_look && !is_plainly_fine(text.as_bytes()) {
        check_fully(text)?;
    }
    Ok(text)
}

#[cold]
fn not_an_object(text: &str) -> Result<&'static str, String> {
    let found = match text.as_bytes() {
        b"" | b"null" => return Ok("{}"),
        [b'[', ..] => "an array".to_owned(),
        [b'"', ..] => "a string".to_owned(),
        _ => format!("`{}`", Excerpt::name(text)),
    };
    Err(format!("its arguments must be a JSON object, not {found}"))
}

/// One pass with no allocation that clears most real arguments. `false` only means "look closer".
fn is_plainly_fine(bytes: &[u8]) -> bool {
    const ROOM: usize = 16;
    let mut keys: [&[u8]; ROOM] = [&[]; ROOM];
    // For each open bracket, where its keys begin.
    let mut starts = [0_u8; ROOM];
    let (mut count, mut depth, mut at) = (0, 0, 0);
    let (mut string, mut escaped): (&[u8], bool) = (&[], false);
    while let Some(byte) = bytes.get(at) {
        at += 1;
        match byte {
            b'"' => {
                let start = at;
                escaped = false;
                loop {
                    match bytes.get(at) {
                        Some(b'"') => break,
                        Some(b'\\') => (at, escaped) = (at + 2, true),
                        Some(_) => at += 1,
                        None => return false,
                    }
                }
                string = &bytes[start..at];
                at += 1;
            }
            b':' if escaped || depth == 0 || count == ROOM => return false,
            b':' if string.starts_with(b"$") => return false,
            b':' if keys[usize::from(starts[depth - 1])..count].contains(&string) => return false,
            b':' => (keys[count], count) = (string, count + 1),
            b'{' | b'[' if depth == ROOM => return false,
            b'{' | b'[' => (starts[depth], depth) = (count as u8, depth + 1),
            b'}' | b']' if depth == 0 => return false,
            b'}' | b']' => (count, depth) = (usize::from(starts[depth - 1]), depth - 1),
            _ => {}
        }
    }
    true
}

/// A reader without serde_json's own limit of 127 levels: [`check`] has applied ours.
#[inline]
pub(crate) fn reader(text: &str) -> serde_json::Deserializer<serde_json::de::StrRead<'_>> {
    let mut reader = serde_json::Deserializer::from_str(text);
    reader.disable_recursion_limit();
    reader
}

pub(crate) fn check_fully(text: &str) -> Result<(), String> {
    let mut reader = reader(text);
    Walk { depth: 0 }
        .deserialize(&mut reader)
        .and_then(|()| reader.end())
        .map_err(|error| describe(&error))
}

pub(crate) fn describe(error: &serde_json::Error) -> String {
    let what = match error.classify() {
        Category::Eof => "its arguments are incomplete JSON",
        Category::Syntax | Category::Io => "its arguments are not valid JSON",
        Category::Data => "bad arguments",
    };
    format!("{what}: {}", Excerpt::text(&error.to_string()))
}

#[derive(Clone, Copy)]
struct Walk {
    depth: usize,
}

#[derive(serde::Deserialize)]
struct Member<'a>(#[serde(borrow)] Cow<'a, str>);

impl Walk {
    fn deeper<E: de::Error>(self) -> Result<Self, E> {
        match self.depth < MAX_DEPTH {
            true => Ok(Self { depth: self.depth + 1 }),
            false => Err(E::custom(format_args!("they nest deeper than {MAX_DEPTH} levels"))),
        }
    }
}

impl<'de> DeserializeSeed<'de> for Walk {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! accept {
    ($($method:ident($($value:ty)?),)*) => {$(
        fn $method<E>(self $(, _: $value)?) -> Result<(), E> {
            Ok(())
        }
    )*};
}

impl<'de> Visitor<'de> for Walk {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("JSON")
    }

    accept! {
        visit_unit(),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str),
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let inner = self.deeper()?;
        while items.next_element_seed(inner)?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let inner = self.deeper()?;
        let mut keys = Vec::new();
        while let Some(Member(key)) = members.next_key()? {
            if key == RESERVED_KEY {
                return Err(de::Error::custom(format_args!("the key `{key}` is reserved")));
            }
            keys.push(key);
            members.next_value_seed(inner)?;
        }
        keys.sort_unstable();
        match keys.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(de::Error::custom(format_args!(
                "the key `{}` is repeated",
                Excerpt::name(&pair[0])
            ))),
            None => Ok(()),
        }
    }
}
