//! Where a key is: `input.order.id`, `output` or `output.items[*].id`. Several are joined by commas.
//!
//! A character that a field's name could not have in a rule is written as in a URL: `%40id`.

use crate::json::schema::percent_decode;
use crate::text::Excerpt;

/// One step into a value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Segment {
    /// A field, or by its number an item of a tuple or list.
    Field(String),
    /// `[*]`: each element of a list.
    Each,
}

pub(crate) fn is_output(path: &str) -> bool {
    path.split(['.', '[']).next() == Some("output")
}

/// The part of a path that ends with its last list.
pub(crate) fn lists_of(path: &str) -> &str {
    path.rfind(']').map_or("", |end| &path[..=end])
}

/// Whether all the lists of these paths lie one inside the other.
pub(crate) fn is_one_chain(paths: &[String]) -> bool {
    let lists = || paths.iter().map(|path| lists_of(path));
    let longest = lists().max_by_key(|list| list.len()).unwrap_or_default();
    longest.is_empty() || paths.len() <= 64 && lists().all(|list| longest.starts_with(list))
}

/// The steps after `input` or `output`.
pub(crate) fn segments(path: &str) -> Vec<Segment> {
    let mut segments = Vec::new();
    for (at, piece) in path.split('.').enumerate() {
        let name = piece.trim_end_matches("[*]");
        segments.extend((at > 0).then(|| Segment::Field(percent_decode(name))));
        segments.extend(piece.matches("[*]").map(|_| Segment::Each));
    }
    segments
}

pub(crate) fn join(root: &str, segments: &[Segment]) -> String {
    let mut path = root.to_owned();
    for segment in segments {
        let Segment::Field(name) = segment else {
            path.push_str("[*]");
            continue;
        };
        path.push('.');
        for c in name.chars() {
            if is_plain(c) {
                path.push(c);
            } else {
                path.extend(c.to_string().bytes().map(|byte| format!("%{byte:02X}")));
            }
        }
    }
    path
}

/// Whether a field's name may hold this character as it is.
pub(crate) fn is_plain(c: char) -> bool {
    c.is_alphanumeric()
        || matches!(c, '_' | '-')
        || !c.is_ascii() && !c.is_whitespace() && !c.is_control()
}

/// The paths as a rule spells them, without `input.` where that is clear.
pub(crate) fn fields(paths: &str) -> impl Iterator<Item = &str> {
    paths.split(',').map(|path| match path.strip_prefix("input.") {
        Some(rest) if !is_output(rest) && !rest.starts_with("input.") => rest,
        _ => path,
    })
}

/// A path for a model to read.
pub(crate) fn shown(path: &str) -> String {
    Excerpt::text(&percent_decode(path)).to_string()
}
