//! `error_chain`: an error's text, followed by that of each of its causes.

use std::any::Any;
use std::error::Error;
use std::fmt::Display;
use std::ops::Deref;

/// A chain that is longer than this may be a circle.
const MAX_CAUSES: usize = 32;

pub type ErrorText = Option<fn(&dyn Any) -> Option<String>>;

pub struct Failed<'a, E>(pub &'a E);

/// Called on `&&&Failed`, the first of these impls that applies wins.
pub trait Causes {
    fn with_causes(self) -> String;
}

impl<E: Error> Causes for &&&Failed<'_, E> {
    fn with_causes(self) -> String {
        chain(self.0.to_string(), self.0.source())
    }
}

/// `anyhow::Error`, `eyre::Report` and `Box<dyn Error>`.
impl<E: Display + Deref<Target: Error>> Causes for &&Failed<'_, E> {
    fn with_causes(self) -> String {
        chain(self.0.to_string(), self.0.deref().source())
    }
}

/// Other reports give their causes in the alternate form.
impl<E: Display> Causes for &Failed<'_, E> {
    fn with_causes(self) -> String {
        format!("{:#}", self.0)
    }
}

fn chain(mut text: String, first: Option<&(dyn Error + 'static)>) -> String {
    for cause in std::iter::successors(first, |cause| (*cause).source()).take(MAX_CAUSES) {
        let cause = cause.to_string();
        // Many errors end in their cause's text already.
        let before = text.strip_suffix(&cause);
        if before.is_none_or(|before| before.ends_with(char::is_alphanumeric)) && !cause.is_empty()
        {
            text.push_str(": ");
            text.push_str(&cause);
        }
    }
    text
}
