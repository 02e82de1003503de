//! Arguments and calls that a server said more than once.

use std::collections::BTreeMap;

use serde_json::{Value, value::RawValue};

use crate::wire::json::is_json;

/// Below this many levels, arguments are compared as text.
const COMPARED_LEVELS: usize = 8;

/// Past this many bytes too, since taking them apart needs several times their memory.
const COMPARED_BYTES: usize = 1 << 20;

/// A stream may ask about the same text at each event, so a long one is not looked at.
pub(super) const LONGEST_NOTHING: usize = 64;

/// Whether the arguments are what a server sends to announce a call, or for a call that has none.
pub(super) fn says_nothing(arguments: &str) -> bool {
    if arguments.len() > LONGEST_NOTHING {
        return false;
    }
    let text = arguments.trim();
    let inside = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
    text == "null" || inside.unwrap_or(text).trim().is_empty()
}

/// Of two places that may hold a call's arguments, the `first` unless only the other does.
pub(super) fn fuller(first: String, second: String) -> String {
    let is_poorer = first.is_empty() || (says_nothing(&first) && !says_nothing(&second));
    if is_poorer { second } else { first }
}

/// The one object in arguments that repeat it, or have `{}` beside it. Any other text is unchanged.
pub(super) fn said_once(arguments: String) -> String {
    if is_json(&arguments) {
        return arguments;
    }
    only_object(&arguments).map(str::to_owned).unwrap_or(arguments)
}

fn only_object(arguments: &str) -> Option<&str> {
    let (mut only, mut empty) = (None::<(&str, String)>, None);
    for copy in serde_json::Deserializer::from_str(arguments).into_iter::<&RawValue>() {
        let copy = copy.ok()?.get();
        match &only {
            _ if says_nothing(copy) => empty = Some("{}"),
            None if copy.starts_with('{') => only = Some((copy, canonical(copy))),
            Some((first, spelt)) if *first == copy || *spelt == canonical(copy) => {}
            _ => return None,
        }
    }
    only.map(|(first, _)| first).or(empty)
}

/// One text for all the ways to space, order and escape this JSON. Numbers keep their digits.
pub(super) fn canonical(json: &str) -> String {
    let mut spelt = String::new();
    let levels = if json.len() <= COMPARED_BYTES { COMPARED_LEVELS } else { 0 };
    spell(json.trim(), levels, &mut spelt);
    spelt
}

fn spell(json: &str, levels: usize, out: &mut String) {
    let Some(levels) = levels.checked_sub(1) else { return out.push_str(json) };
    if let Ok(fields) = serde_json::from_str::<BTreeMap<String, &RawValue>>(json) {
        out.push('{');
        for (key, value) in fields {
            out.push_str(&Value::from(key).to_string());
            spell(value.get(), levels, out);
            out.push(',');
        }
        out.push('}');
    } else if let Ok(items) = serde_json::from_str::<Vec<&RawValue>>(json) {
        out.push('[');
        for item in items {
            spell(item.get(), levels, out);
            out.push(',');
        }
        out.push(']');
    } else if let Ok(text) = serde_json::from_str::<String>(json) {
        out.push_str(&Value::from(text).to_string());
    } else {
        out.push_str(json);
    }
}

/// Streamed text. Most servers send each piece once, but some send all that they have so far.
#[derive(Default)]
pub(super) struct Pieces {
    joined: String,
    /// Where the latest piece begins.
    latest: usize,
    /// Some piece did not begin with the one before it.
    moved_on: bool,
}

impl Pieces {
    pub fn push(&mut self, piece: &str) {
        if !piece.is_empty() {
            let before = &self.joined[self.latest..];
            let announced = self.latest == 0 && before == "{}";
            self.moved_on |= !announced && !piece.starts_with(before);
            self.latest = self.joined.len();
            self.joined.push_str(piece);
        }
    }

    pub fn joined(&self) -> &str {
        &self.joined
    }

    /// The pieces joined, unless that is no JSON and the latest is an object that repeats the rest.
    pub fn into_text(mut self) -> String {
        let (earlier, latest) = self.joined.split_at(self.latest);
        let repeats = (!self.moved_on || latest.starts_with(earlier))
            && latest.starts_with('{')
            && is_json(latest)
            && !is_json(&self.joined);
        if repeats { self.joined.split_off(self.latest) } else { self.joined }
    }
}
