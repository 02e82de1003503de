//! How a command ends badly, and how text from elsewhere is shown.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::process::ExitCode;

/// Why a command stops, and with which exit status.
#[derive(Debug)]
pub struct Failure {
    status: u8,
    /// Ready to print.
    text: String,
}

impl Failure {
    /// The policy or a log breaks a rule.
    pub const BROKEN_RULE: u8 = 1;
    /// Something could not be read or started.
    pub const TROUBLE: u8 = 2;

    pub fn rendered(status: u8, text: String) -> Self {
        Self { status, text }
    }

    pub fn trouble(why: impl Display) -> Self {
        Self::rendered(Self::TROUBLE, format!("error: {why}"))
    }

    pub fn report(&self) -> ExitCode {
        let _ = writeln!(io::stderr(), "{self}");
        ExitCode::from(self.status)
    }
}

impl Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

/// Prints a command's result. A reader that has left, such as `head`, has seen enough.
pub fn print(text: &str) -> Result<ExitCode, Failure> {
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::trouble(format!("cannot write the output: {error}")))
        }
        _ => Ok(ExitCode::SUCCESS),
    }
}

/// One line for the person, on standard error.
pub fn note(text: impl Display) {
    let _ = io::stderr().write_all(format!("toolroute: {text}\n").as_bytes());
}

/// The start of someone else's text, on one line and unable to steer a terminal.
pub fn excerpt(text: &str) -> String {
    let mut chars = text.chars();
    let mut shown = String::new();
    for c in chars.by_ref().take(200) {
        match c {
            '"' | '\'' | '\\' => shown.push(c),
            _ => shown.extend(c.escape_debug()),
        }
    }
    shown.extend(chars.next().map(|_| '…'));
    shown
}

/// All of a text, with escapes for its control characters.
pub fn printable(text: &str) -> String {
    let shown = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.into() };
    text.chars().map(shown).collect()
}

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let likeness = |it: &str| strsim::normalized_damerau_levenshtein(&word, &it.to_lowercase());
    let scored = candidates.into_iter().map(|it| (likeness(it), it));
    scored.filter(|(score, _)| *score >= 0.6).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, it)| it)
}

/// `1 call`, `2 calls`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
