//! What a run shows to the application's hooks and to its tools.

use std::any::Any;
use std::fmt;

use serde::Serialize;
use serde_json::Value;

use super::options::Config;
use super::outcome::Outcome;
use super::pause::Pause;
use super::tool::Handler;
use crate::guard::violation::Violation;
use crate::platform::EDGE_INIT_WARNING;

/// Something that happened in a run: see [`Options::observe`](crate::Options::observe).
///
/// A call that a gate has seen is followed by exactly one of `Succeeded`, `Failed`, `Refused` and a
/// `Paused` for approval, before the gates see another.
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

/// A call that has passed the rules, as a [gate](crate::Options::gate) sees it.
#[derive(Clone, Copy, Debug)]
pub struct Proposal<'a> {
    pub(super) id: &'a str,
    pub(super) name: &'a str,
    pub(super) arguments: Option<&'a str>,
    pub(super) input: &'a dyn Any,
}

impl<'a> Proposal<'a> {
    /// The call's id. It is empty for a typed [`Step`](crate::Step).
    pub fn id(&self) -> &'a str {
        self.id
    }

    /// The tool's name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// The input that the tool will receive, if this is a call to `T`.
    ///
    /// Decide on this: aliases, escapes and defaults have been resolved in it. A run of a bare
    /// [`Graph`](crate::Graph) has no typed inputs.
    pub fn input<T: Handler>(&self) -> Option<&'a T::Input> {
        self.input.downcast_ref().filter(|_| self.name == T::NAME)
    }

    /// The arguments as the model wrote them. A typed [`Step`](crate::Step) has none.
    pub fn arguments(&self) -> Option<&'a str> {
        self.arguments
    }
}

/// What a `#[context]` parameter receives. `Context::default()` serves in unit tests.
#[derive(Clone, Copy, Debug)]
pub struct Context<'a> {
    pub(super) id: &'a str,
    pub(super) name: &'a str,
    pub(super) config: &'a Config,
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self { id: "", name: "", config: Config::DEFAULT }
    }
}

impl<'a> Context<'a> {
    /// The call's id, as the model gave it: it may be empty or repeated.
    pub fn call_id(&self) -> &'a str {
        self.id
    }

    /// Sends [`Event::Progress`] to the run's observers. With none, `data` is not even serialised.
    pub fn progress(&self, data: impl Serialize) {
        if self.config.is_observed() {
            let data = serde_json::to_value(data).unwrap_or_else(|error| {
                format!("progress could not be serialised: {error}").into()
            });
            self.config.emit(Event::Progress { id: self.id, name: self.name, data: &data });
        }
    }
}
