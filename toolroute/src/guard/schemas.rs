//! What the guard does with a tool's schema: it mends arguments by it, and holds them to its bounds.

use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::Value;

use super::arguments::panicked;
use super::spec::ToolSpec;
use super::violation::{Breach, Rule};
use crate::json::bounds::{self, Choice};
use crate::json::mend;
use crate::unwind::catch;

/// The schema of a tool that has no Rust type.
#[derive(Debug)]
pub(crate) struct GivenSchema {
    pub(super) schema: Value,
    has_bounds: bool,
}

impl GivenSchema {
    pub(crate) fn new(schema: Value) -> Self {
        Self { has_bounds: bounds::has_bounds(&schema, &schema), schema }
    }

    pub(super) fn check_bounds(&self, text: &str) -> Result<(), Breach> {
        if self.has_bounds { check_bounds(text, &self.schema, Choice::Any) } else { Ok(()) }
    }
}

/// The schemas that are known to have no bounds, by the address of the function that gives each. Most
/// have none, and to look one up takes a lock. Two that share a slot only cost each other that.
static UNBOUNDED: [AtomicUsize; 4093] = [const { AtomicUsize::new(0) }; 4093];

impl ToolSpec {
    /// The arguments as its schema wants them, for a call whose own could not be parsed.
    #[cold]
    pub(crate) fn mend(&self, text: &str) -> Option<String> {
        mend::mend(text, catch(|| self.schema())?)
    }

    #[inline]
    pub(crate) fn check_bounds(&self, text: &str) -> Result<(), Breach> {
        let address = self.schema as usize;
        let slot = &UNBOUNDED[address % UNBOUNDED.len()];
        if slot.load(Ordering::Relaxed) == address {
            return Ok(());
        }
        self.check_bounds_slowly(text, slot)
    }

    #[inline(never)]
    fn check_bounds_slowly(&self, text: &str, slot: &AtomicUsize) -> Result<(), Breach> {
        let schema = catch(|| self.schema()).ok_or_else(panicked)?;
        if bounds::has_bounds(schema, schema) {
            return check_bounds(text, schema, Choice::First);
        }
        slot.store(self.schema as usize, Ordering::Relaxed);
        Ok(())
    }
}

fn check_bounds(text: &str, schema: &Value, choice: Choice) -> Result<(), Breach> {
    let text = if matches!(text.trim_ascii(), "" | "null") { "{}" } else { text };
    let unread = || "its arguments hold too much to be checked against their bounds".to_owned();
    let checked = mend::read(text)
        .ok_or_else(unread)
        .and_then(|it| bounds::check(&it, schema, choice, text.len()));
    checked.map_err(|why| Rule::Arguments.because(why))
}
