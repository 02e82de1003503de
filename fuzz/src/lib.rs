//! What the fuzz targets share.
//!
//! libfuzzer-sys aborts in its panic hook, which runs before unwinding. So a panic fails a target
//! even where the library would catch it.

mod mutate;

use std::collections::BTreeSet;

pub use mutate::mutate;
use toolroute::Outcome;

/// Fails unless `text` is one line of bounded length, with nothing in it for a terminal to act on.
#[track_caller]
pub fn assert_one_line(text: &str) {
    let breaks = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{202e}');
    assert!(!text.contains(breaks), "not one plain line: {text:?}");
    assert!(text.chars().count() < 4500, "not cut short: {text:?}");
}

/// Fails if `outcome` is a refusal that would not fit a log line.
#[track_caller]
pub fn assert_tidy(outcome: &Outcome) {
    if let Some(violation) = outcome.violation() {
        assert_one_line(&violation.to_string());
        assert_one_line(outcome.content());
        assert!(outcome.content().starts_with("Error"), "{outcome:?}");
    }
}

/// Whether arguments are one JSON object of at most 128 levels with no repeated key, or stand for
/// the empty one. It shares no code with the guard.
pub fn is_sound(arguments: &str) -> bool {
    let text = arguments.trim_ascii();
    if matches!(text, "" | "null") {
        return true;
    }
    if !text.starts_with('{') || serde_json::from_str::<serde::de::IgnoredAny>(text).is_err() {
        return false;
    }
    let (mut open, mut string, mut at) = (Vec::<BTreeSet<String>>::new(), "", 0);
    while let Some(byte) = text.as_bytes().get(at) {
        match byte {
            b'{' | b'[' if open.len() == 128 => return false,
            b'{' | b'[' => open.push(BTreeSet::new()),
            b'}' | b']' => drop(open.pop()),
            b'"' => {
                string = &text[at..string_end(text.as_bytes(), at)];
                at += string.len() - 1;
            }
            b':' => {
                let key = serde_json::from_str(string).unwrap_or_else(|_| string.to_owned());
                if !open.last_mut().is_some_and(|keys| keys.insert(key)) {
                    return false;
                }
            }
            _ => {}
        }
        at += 1;
    }
    true
}

/// Just past the string that opens at `start`.
fn string_end(bytes: &[u8], start: usize) -> usize {
    let mut at = start + 1;
    while let Some(byte) = bytes.get(at) {
        match byte {
            b'"' => return at + 1,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
    bytes.len()
}
