//! A place in a tool's arguments or result, such as `edits[*].path`.

use std::fmt;

use crate::failure::printable;

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Member(String),
    /// `[*]`
    Each,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub in_output: bool,
    pub steps: Vec<Step>,
}

impl Field {
    /// Reads a field as a rule spells it, with or without `input.`.
    pub fn parse(text: &str) -> Self {
        let mut steps = Vec::new();
        for piece in text.split('.') {
            steps.push(Step::Member(unescape(piece.trim_end_matches("[*]"))));
            steps.extend(piece.matches("[*]").map(|_| Step::Each));
        }
        let in_output = steps[0] == Step::Member("output".into());
        if in_output || text.starts_with("input.") {
            steps.remove(0);
        }
        Self { in_output, steps }
    }

    /// Whether one of the two is the other, or holds it.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.in_output == other.in_output
            && self.steps.iter().zip(&other.steps).all(|(a, b)| a == b)
    }
}

impl fmt::Display for Field {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::from(if self.in_output { "output" } else { "" });
        for step in &self.steps {
            match step {
                Step::Member(name) if text.is_empty() => text.push_str(name),
                Step::Member(name) => text.extend([".", name]),
                Step::Each => text.push_str("[*]"),
            }
        }
        out.write_str(&printable(&text))
    }
}

/// A rule writes other characters than those of a name as a URL does: `%40id`.
fn unescape(name: &str) -> String {
    let mut pieces = name.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece.bytes().skip(2))),
            None => bytes.extend("%".bytes().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
