//! Other people's text inside our messages.

use std::fmt::{self, Write};

/// Displays text on one line, with control and invisible characters escaped, cut to a length.
#[derive(Clone, Copy)]
pub(crate) struct Excerpt<'a> {
    text: &'a str,
    limit: usize,
    /// It stands between quotes, so it must not be able to close them.
    quoted: bool,
}

impl<'a> Excerpt<'a> {
    /// A name or an id.
    pub(crate) fn name(text: &'a str) -> Self {
        Self { text, limit: 64, quoted: true }
    }

    /// A value or a sentence.
    pub(crate) fn text(text: &'a str) -> Self {
        Self { text, limit: 200, quoted: false }
    }

    /// What the application wrote for the model, such as the reason for a denial.
    pub(crate) fn reason(text: &'a str) -> Self {
        Self { text, limit: 2000, quoted: false }
    }
}

impl fmt::Display for Excerpt<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut written = 0;
        for c in self.text.chars() {
            if written >= self.limit {
                return out.write_str("...");
            }
            match c {
                '`' | '\'' | '"' | '\\' if self.quoted => write!(out, "\\{c}")?,
                '\'' | '"' | '\\' => out.write_char(c)?,
                _ => {
                    // A leading letter stops `escape_debug` from escaping a combining mark.
                    let pair = String::from_iter(['a', c]);
                    for escaped in pair.escape_debug().skip(1) {
                        out.write_char(escaped)?;
                        written += 1;
                    }
                    continue;
                }
            }
            written += 1;
        }
        Ok(())
    }
}

/// The candidate that takes the fewest edits to get from `name`, ignoring case. One that `name` begins
/// with comes first, since `refund_order` means `refund` and not `get_order`.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let name = &name.as_bytes()[..name.len().min(128)];
    candidates.min_by_key(|candidate| {
        let edits = distance(name, candidate.as_bytes());
        // A slip of a letter or two is likelier still.
        (edits > 2 && !name.starts_with(candidate.as_bytes()), edits)
    })
}

fn distance(a: &[u8], b: &[u8]) -> usize {
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for x in a {
        let mut diagonal = row[0];
        row[0] += 1;
        for (at, y) in b.iter().enumerate() {
            let replace = diagonal + usize::from(!x.eq_ignore_ascii_case(y));
            diagonal = row[at + 1];
            row[at + 1] = replace.min(diagonal + 1).min(row[at] + 1);
        }
    }
    row[b.len()]
}
