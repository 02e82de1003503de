//! Looks over other people's JSON before it is parsed into a `Value`.

use serde_json::Value;

/// With serde_json's `raw_value` feature, which any crate in a build can turn on, `Value` replaces
/// an object with this key by the JSON in its string. That hides the content from every check, and
/// in older releases nests until the stack overflows.
pub(crate) const RESERVED_KEY: &str = "$serde_json::private::RawValue";

/// About how many bytes an object takes once it has a member: a whole node of a B-tree.
pub(crate) const OBJECT_BYTES: usize = 640;
/// The same for any other value, with the slack of a growing list.
pub(crate) const VALUE_BYTES: usize = 64;

/// The most memory that the guard spends on a `Value` of one call's arguments, beside its strings.
pub(crate) const MAX_PARSED_BYTES: usize = 64 << 20;

pub(crate) fn fits_a_value(text: &str) -> bool {
    Survey::of(text.as_bytes()).bytes <= MAX_PARSED_BYTES
}

/// What parsing would meet. For text that is not JSON it means nothing.
#[derive(Default)]
pub(crate) struct Survey {
    /// The memory that a `Value` would take beside its strings: up to 130 times the text's length.
    pub(crate) bytes: usize,
    pub(crate) depth: usize,
    pub(crate) has_reserved_key: bool,
}

impl Survey {
    pub(crate) fn of(json: &[u8]) -> Self {
        let mut survey = Self::default();
        let (mut at, mut depth, mut string) = (0, 0_usize, &json[..0]);
        while let Some(byte) = json.get(at) {
            let start = at;
            at += 1;
            match byte {
                b'"' => {
                    at = string_end(json, start);
                    string = &json[start..at];
                }
                b':' => survey.has_reserved_key |= is_reserved(std::mem::take(&mut string)),
                b',' => survey.bytes = survey.bytes.saturating_add(VALUE_BYTES),
                b'{' | b'[' => {
                    let bytes = if *byte == b'{' { OBJECT_BYTES } else { 2 * VALUE_BYTES };
                    survey.bytes = survey.bytes.saturating_add(bytes);
                    depth += 1;
                    survey.depth = survey.depth.max(depth);
                }
                b'}' | b']' => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        survey
    }
}

fn is_reserved(quoted: &[u8]) -> bool {
    matches!(quoted, [_, b'$' | b'\\', ..])
        && serde_json::from_slice::<String>(quoted).is_ok_and(|key| key == RESERVED_KEY)
}

/// A tool's result as a `Value`, if it is JSON that a `Value` holds faithfully.
pub(crate) fn value(text: &str) -> Option<Value> {
    (!Survey::of(text.as_bytes()).has_reserved_key).then(|| serde_json::from_str(text).ok())?
}

/// The strings (with their quotes), bare words and punctuation of a JSON text.
pub(crate) fn tokens(json: &str) -> impl Iterator<Item = &str> {
    let mut rest = json;
    std::iter::from_fn(move || {
        rest = rest.trim_ascii_start();
        let is_mark = |byte: &u8| b"{}[],:\" \t\r\n".contains(byte);
        let end = match rest.as_bytes() {
            [] => return None,
            [b'"', ..] => string_end(rest.as_bytes(), 0),
            bytes => bytes.iter().position(is_mark).unwrap_or(bytes.len()).max(1),
        };
        let token;
        (token, rest) = rest.split_at_checked(end)?;
        Some(token)
    })
}

/// Just past the string whose opening quote is at `start`.
fn string_end(json: &[u8], start: usize) -> usize {
    let mut at = start + 1;
    while let Some(byte) = json.get(at).filter(|byte| **byte != b'"') {
        at += 1 + usize::from(*byte == b'\\');
    }
    json.len().min(at + 1)
}
