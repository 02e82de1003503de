//! What the fuzz targets share.
//!
//! libfuzzer-sys aborts in its panic hook, which runs before unwinding. So a panic fails a target
//! even where the library would catch it.

mod mutate;

use std::collections::BTreeSet;
use std::time::{Duration, SystemTime};

pub use mutate::mutate;
use toolroute::{Graph, Options, Outcome};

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

/// The graph, stored and read back. Fails unless it is equal, and is drawn and described alike.
pub fn reread(graph: &Graph) -> Graph {
    let stored = serde_json::to_string(graph).unwrap();
    let opened: Graph = serde_json::from_str(&stored)
        .unwrap_or_else(|error| panic!("a stored graph must open ({error}): {stored}"));
    assert_eq!(&opened, graph);
    assert_eq!(graph.to_string().lines().count(), graph.tools().len());
    for draw in [Graph::to_dot, Graph::to_mermaid] {
        assert_labels_hold(&draw(graph));
        assert_eq!(draw(&opened), draw(graph));
    }
    for tool in graph.tools() {
        assert_eq!(opened.describe_rules(tool), graph.describe_rules(tool));
        assert_eq!(opened.fields_read(tool), graph.fields_read(tool));
    }
    opened
}

/// Fails if a label of a drawing closes its own quotes, or goes on past its line.
#[track_caller]
pub fn assert_labels_hold(drawing: &str) {
    for line in drawing.lines() {
        let bare = line.replace(r"\\", "").replace(r#"\""#, "");
        assert!(matches!(bare.matches('"').count(), 0 | 2), "a label broke out: {line}");
    }
}

/// Options whose clock stands still, so that an input always does the same. The stored fixtures
/// begin at second 0.
pub fn at_second(second: u32) -> Options {
    let now = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000 + u64::from(second));
    Options::new().clock(move || now)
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
