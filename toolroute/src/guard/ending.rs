//! How an admitted call ended, as the guard is told.

use std::any::Any;

use super::values::Readout;

#[derive(Clone, Copy)]
pub(crate) enum Ending<'a> {
    Succeeded(&'a Product<'a>),
    /// It had no effect.
    Failed,
    /// It may have had its effect.
    Interrupted,
    /// It was refused or dropped before its body started, and leaves no trace.
    NotStarted,
    /// It had been interrupted, and is now known to have had no effect.
    Cleared,
}

/// What a successful call returned.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    pub(crate) text: &'a str,
    /// The result is known to be a string, so `text` is not JSON even if it looks it.
    pub(crate) is_string: bool,
    /// The call's input, for a tool with `remember`.
    pub(crate) input: Option<&'a dyn Any>,
    /// What was read from the typed output, if the tool ran here.
    pub(crate) readout: Option<&'a Readout>,
}
