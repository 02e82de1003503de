//! What a run shows to the application's hooks and to its tools.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use serde::Serialize;
use serde_json::{Value, json};

use super::outcome::Outcome;
use super::pause::Pause;
use crate::guard::violation::Violation;
use crate::platform::{EDGE_INIT_WARNING, MaybeSend, MaybeSync};
use crate::unwind::catch;

/// Something that happened in a run: see [`Options::observe`](crate::Options::observe).
///
/// A call that a gate has seen is followed by exactly one of `Succeeded`, `Failed`, `Refused` and a
/// `Paused` for approval. That comes before the gates see another call, unless the two are `read_only`
/// and run together.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A call passed every check and is about to run.
    #[non_exhaustive]
    Started {
        /// The call's id.
        id: &'a str,
        /// The tool's name.
        name: &'a str,
    },
    /// A running tool called [`Context::progress`].
    #[non_exhaustive]
    Progress {
        /// The call's id.
        id: &'a str,
        /// The tool's name.
        name: &'a str,
        /// What the tool reported.
        data: &'a Value,
    },
    /// A tool succeeded.
    Succeeded(&'a Outcome),
    /// A tool returned an error, or [was interrupted](Outcome::is_interrupted).
    Failed(&'a Outcome),
    /// A call, or a final answer, was refused.
    Refused(&'a Outcome),
    /// A call waits for approval, or for the result of an `external` tool.
    Paused(&'a Pause),
    /// A terminal tool succeeded.
    Finished,
}

pub(super) trait Observer: Fn(Event<'_>) + MaybeSend + MaybeSync {}
impl<F: Fn(Event<'_>) + MaybeSend + MaybeSync> Observer for F {}

/// Something of the framework that makes a call, which its adapter lends to the run meanwhile.
pub(crate) type Loan = Arc<dyn Any + Send + Sync>;

/// Loans are kept with them, so that they reach a tool's context at no cost to other calls.
#[derive(Clone)]
pub(crate) struct Observers(
    pub(super) Vec<Arc<dyn Observer>>,
    #[cfg_attr(not(feature = "rig"), expect(dead_code))] pub(super) Vec<Loan>,
);

impl Observers {
    pub(super) const NONE: Self = Self(Vec::new(), Vec::new());

    #[cfg(feature = "rig")]
    pub(crate) fn lent<T: Any>(&self) -> Option<&T> {
        self.1.iter().find_map(|loan| loan.downcast_ref())
    }

    pub(crate) fn are_present(&self) -> bool {
        !self.0.is_empty()
    }

    #[inline]
    pub(super) fn emit(&self, event: Event<'_>) {
        for observer in &self.0 {
            catch(|| observer(event));
        }
    }
}

impl fmt::Debug for Observers {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.len().fmt(out)
    }
}

/// What [warn mode](crate::Mode::Warn) sends to its sink. It displays on one line.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Warning<'a> {
    /// A call broke a rule, and was not refused for it.
    Violation(&'a Violation),
    /// [`EDGE_INIT_WARNING`].
    EdgeRuntime,
}

impl fmt::Display for Warning<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Violation(violation) => violation.fmt(out),
            Self::EdgeRuntime => out.write_str(EDGE_INIT_WARNING),
        }
    }
}

/// What a `#[context]` parameter receives. `Context::default()` serves in unit tests.
#[derive(Clone, Copy, Debug)]
pub struct Context<'a> {
    pub(super) id: &'a str,
    pub(super) name: &'a str,
    pub(crate) observers: &'a Observers,
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self { id: "", name: "", observers: const { &Observers::NONE } }
    }
}

impl<'a> Context<'a> {
    /// The call's id, as the model gave it: it may be empty or repeated.
    pub fn call_id(&self) -> &'a str {
        self.id
    }

    /// Sends [`Event::Progress`] to the run's observers. With none, `data` is not even serialised.
    pub fn progress(&self, data: impl Serialize) {
        if self.observers.are_present() {
            let data = serde_json::to_value(data).unwrap_or_else(|error| {
                format!("progress could not be serialised: {error}").into()
            });
            self.observers.emit(Event::Progress { id: self.id, name: self.name, data: &data });
        }
    }

    /// Reports that `done` of `total` steps are done, as the [`progress`](Self::progress)
    /// `{"progress": done, "total": total, "message": message}`. MCP clients show it as a bar.
    pub fn progress_of(&self, done: u64, total: u64, message: &str) {
        if self.observers.are_present() {
            self.progress(json!({ "progress": done, "total": total, "message": message }));
        }
    }
}
