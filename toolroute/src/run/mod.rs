//! Runs: the guard, with tools to execute.

#[cfg(any(feature = "rig", feature = "mcp"))]
mod adapters;
mod call;
mod engine;
pub(crate) mod event;
pub(crate) mod job;
pub(crate) mod options;
pub(crate) mod outcome;
pub(crate) mod pause;
pub(crate) mod permit;
pub(crate) mod set;
pub(crate) mod snapshot;
pub(crate) mod spec;
pub(crate) mod step;
pub(crate) mod successors;
pub(crate) mod tool;
mod trace;
mod turn;
pub(crate) mod typed;
pub(crate) mod unwind;

use std::fmt;

use crate::graph::Graph;
use crate::guard::call::Call;
use crate::guard::violation::Violation;
use engine::{Attempt, Core, Engine};
use options::Options;
use snapshot::{ResumeError, Snapshot};
use spec::ToolSpec;
use tool::{Policy, Router};

/// Whether a loop should go on asking the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Some tool is legal.
    Ready,
    /// A terminal tool has succeeded.
    Finished,
    /// A call waits for approval or for its result: see [`Run::pause`].
    Paused,
    /// Nothing is legal, and the run has not finished.
    Stuck,
    /// The model keeps being refused: see [`Options::stall_after`]. A success clears it.
    Stalled,
}

/// One conversation's way through a router. It checks each call, runs the legal ones and owns the
/// application state that they borrow.
///
/// Start one with `MyRouter::run()` or `MyRouter::run_with(state)`. It is not `Clone`, since two
/// copies could each take a step that is allowed once.
pub struct Run<P: Policy> {
    policy: P,
    state: P::State,
    options: Options,
    core: Core,
}

impl<P: Policy> Run<P> {
    /// A new run, for code that is generic over the router. It does not allocate.
    #[inline]
    pub fn new(policy: P, state: P::State) -> Self {
        Self { core: Core::new(policy.tables()), policy, state, options: Options::new() }
    }

    /// A stored run, for code that is generic over the router. It has the default options.
    ///
    /// # Errors
    /// When the snapshot is another router's, or stands or waits on a tool that is gone.
    pub fn resume(policy: P, snapshot: Snapshot, state: P::State) -> Result<Self, ResumeError> {
        Ok(Self {
            core: snapshot.restore(policy.tables())?,
            policy,
            state,
            options: Options::new(),
        })
    }

    /// Replaces the run's options.
    #[must_use]
    pub fn with_options(mut self, options: Options) -> Self {
        options.config().warn_of_edge_runtime();
        self.options = options;
        self
    }

    /// The run's options.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The application state.
    pub fn state(&self) -> &P::State {
        &self.state
    }

    /// The application state, to change between calls.
    pub fn state_mut(&mut self) -> &mut P::State {
        &mut self.state
    }

    /// Ends the run, and gives back the application state.
    pub fn into_state(self) -> P::State {
        self.state
    }

    /// The last tool that moved the run, or `None` at the start.
    pub fn position(&self) -> Option<&str> {
        self.core.guard.position(self.policy.tables())
    }

    /// Whether a loop should go on.
    pub fn status(&self) -> Status {
        let stall_after = self.options.config().stall_after;
        if self.pause().is_some() {
            Status::Paused
        } else if self.core.guard.is_finished() {
            Status::Finished
        } else if self.legal().next().is_none() {
            Status::Stuck
        } else if stall_after > 0 && self.core.stalls >= stall_after {
            Status::Stalled
        } else {
            Status::Ready
        }
    }

    /// The names of the tools that may be called now, leaving out those that no arguments could make
    /// legal. There are none while the run is paused, finished or stuck.
    pub fn legal_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.legal().map(|tool| self.policy.tables().name_of(tool))
    }

    /// Checks a final answer against `must_call`. The run stays open, for the user's next message.
    ///
    /// # Errors
    /// While a `must_call` tool has not succeeded. Send the model
    /// [`Violation::to_model_text`] and go on; the turn counts towards a stall.
    pub fn check_finish(&mut self) -> Result<(), Violation> {
        self.begin_turn();
        let mut engine = self.engine();
        let verdict = engine.core.guard.check_finish(engine.tables);
        let verdict = engine.enforce(verdict, Violation::FINAL_ANSWER, &mut Attempt::default());
        verdict.map_err(|breach| engine.reject("", Violation::FINAL_ANSWER, breach))
    }

    /// Declares that an interrupted call had no effect, so that it stops counting for `max_calls` and
    /// `not_after`. Pass that call, or one with the same keys. Tells whether there was one to clear.
    pub fn clear_interrupted(&mut self, call: &Call<'_>) -> bool {
        let mut engine = self.engine();
        engine.sweep();
        // A call that waits for its result is counted the same way, but is not over.
        let waiting = engine
            .core
            .pause()
            .is_some_and(|pause| !pause.needs_approval() && pause.call().name() == call.name());
        let Some(tool) = engine.tables.find(call.name()).filter(|_| !waiting) else {
            return false;
        };
        engine
            .flight(tool, call)
            .is_ok_and(|flight| engine.core.guard.forgive(engine.tables, &flight))
    }

    /// The run as data, to [resume](Self::resume) later or elsewhere.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::of(self.policy.tables(), &self.core)
    }

    /// Goes back to the start, forgetting history and pauses. Options and state stay.
    pub fn reset(&mut self) {
        self.cancel_turn();
        self.core = Core { pauses: self.core.pauses, ..Core::new(self.policy.tables()) };
    }

    fn legal(&self) -> impl Iterator<Item = usize> + Clone {
        let idle = self.pause().is_none();
        self.core.guard.legal(self.policy.tables()).take_while(move |_| idle)
    }

    #[inline]
    fn engine(&mut self) -> Engine<'_> {
        self.split().0
    }

    #[inline]
    fn split(&mut self) -> (Engine<'_>, &P::State) {
        let engine = Engine {
            tables: self.policy.tables(),
            specs: P::SPECS,
            config: self.options.config(),
            core: &mut self.core,
        };
        (engine, &self.state)
    }
}

impl<R: Router> Run<R> {
    /// The tools to offer the model now: the specs of [`legal_names`](Self::legal_names).
    pub fn legal_tools(&self) -> impl Iterator<Item = &'static ToolSpec> + Clone {
        self.legal().map(|tool| R::SPECS[tool])
    }
}

impl Graph {
    /// A run that guards tools which have no body here: [`admit`](Run::admit) each call and
    /// [`settle`](Run::settle) it. To [`dispatch`](Run::dispatch), every tool is `external`.
    ///
    /// Keys are read from the JSON by field name, and a call that lacks one is refused.
    pub fn run(&self) -> Run<Self> {
        Run::new(self.clone(), ())
    }
}

impl<P: Policy> fmt::Debug for Run<P> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Run")
            .field("router", &self.policy.tables().name)
            .field("position", &self.position())
            .field("status", &self.status())
            .finish_non_exhaustive()
    }
}
