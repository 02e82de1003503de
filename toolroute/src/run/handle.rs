//! A run as the application holds it.

use std::fmt;

use super::core::Core;
use super::engine::Engine;
use super::options::{Mode, Options};
use super::outcome::{Interruption, Outcome};
use super::pause::Pause;
use super::policy::{Policy, Remembers, Router};
use super::snapshot::{ResumeError, Snapshot};
use crate::graph::handle::Graph;
use crate::guard::book::Book;
use crate::guard::call::Call;
use crate::guard::spec::ToolSpec;
use crate::guard::violation::Violation;

/// Whether a loop should go on asking the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Some tool is legal, or will be after a wait.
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
    pub(super) policy: P,
    state: P::State,
    pub(super) options: Options,
    pub(super) core: Core,
}

impl<P: Policy> Run<P> {
    /// A new run, for code that is generic over the router. It allocates only for a `memory`.
    #[inline]
    pub fn new(policy: P, state: P::State) -> Self {
        Self { core: Core::new(policy.tables()), policy, state, options: Options::new() }
    }

    /// A stored run, for code that is generic over the router. It has the default options.
    ///
    /// # Errors
    /// When the snapshot is another router's, stands or waits on a tool that is gone, or has a memory
    /// that cannot be read.
    pub fn resume(policy: P, snapshot: Snapshot, state: P::State) -> Result<Self, ResumeError> {
        Ok(Self {
            core: snapshot.restore(policy.tables(), P::SPECS)?,
            policy,
            state,
            options: Options::new(),
        })
    }

    /// Replaces all of the run's options, with their gates and checkpoint.
    #[must_use]
    pub fn with_options(mut self, options: Options) -> Self {
        options.config().warn_of_edge_runtime();
        self.options = options;
        let engine = self.engine();
        engine.core.guard.adopt_clock(&engine.book);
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

    /// What the run waits on, if it is paused.
    pub fn pause(&self) -> Option<&Pause> {
        self.core.pause()
    }

    /// Whether a loop should go on.
    pub fn status(&self) -> Status {
        let stall_after = self.options.config().stall_after;
        if self.pause().is_some() {
            Status::Paused
        } else if self.core.guard.is_finished() {
            Status::Finished
        } else if self.core.guard.is_stuck(self.book()) {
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
        let (mut engine, answer) = (self.engine(), Call::new("", Violation::FINAL_ANSWER, ""));
        engine.begin_turn();
        let Err(breach) = engine.core.guard.check_finish(engine.tables) else { return Ok(()) };
        if engine.config.mode != Mode::Warn {
            return Err(engine.reject(&answer, breach));
        }
        engine.warn(&engine.core.guard.violation(&engine.book, breach, answer.name()));
        Ok(())
    }

    /// Declares that an interrupted call had no effect, so that it stops counting for limits,
    /// `not_after`, `since` and the memory. Pass that call, or one with the same keys. Tells whether there was one to clear.
    pub fn clear_interrupted(&mut self, call: &Call<'_>) -> bool {
        let mut engine = self.engine();
        engine.sweep();
        // A call that waits for its result is counted the same way, but is not over.
        let awaits_it =
            |pause: &Pause| !pause.needs_approval() && pause.call().name() == call.name();
        !engine.core.pause().is_some_and(awaits_it) && engine.core.guard.clear(&engine.book, call)
    }

    /// Ends an unfinished turn without running anything more, and returns one outcome for each of its
    /// calls, so that the provider can be answered. With no such turn it returns none.
    ///
    /// A turn is unfinished while it is paused, after its future was dropped, and in a run resumed from
    /// a [checkpoint](crate::Options::checkpoint). A call that was running is reported as interrupted.
    pub fn cancel_turn(&mut self) -> Vec<Outcome> {
        let mut engine = self.engine();
        let mut paused = engine.core.pause.take().map(|pause| engine.conclude_pause(&pause, None));
        let Some(turn) = engine.core.turn.take() else { return paused.into_iter().collect() };
        let rest = turn.calls.from(turn.done()).enumerate().map(|(at, call)| match paused.take() {
            Some(outcome) => outcome,
            None if at < turn.running => Outcome::interrupted(&call, Interruption::Cancelled),
            None => engine.cancel_call(&call),
        });
        turn.outcomes().cloned().chain(rest).collect()
    }

    /// The run as data, to [resume](Self::resume) later or elsewhere.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::of(self.policy.tables(), self.core.clone())
    }

    /// Goes back to the start, forgetting history, memory and pauses. Options and state stay.
    pub fn reset(&mut self) {
        self.cancel_turn();
        self.core = Core { pauses: self.core.pauses, ..Core::new(self.policy.tables()) };
    }

    fn legal(&self) -> impl Iterator<Item = usize> + Clone {
        let idle = self.pause().is_none();
        self.core.guard.legal(self.book()).take_while(move |_| idle)
    }

    #[inline]
    pub(crate) fn engine(&mut self) -> Engine<'_> {
        self.split().0
    }

    #[inline]
    pub(crate) fn split(&mut self) -> (Engine<'_>, &P::State) {
        let (tables, config) = (self.policy.tables(), self.options.config());
        let book = Book { tables, specs: P::SPECS, settings: &config.settings };
        (Engine { book, tables, config, core: &mut self.core }, &self.state)
    }

    pub(super) fn book(&self) -> Book<'_> {
        Book {
            tables: self.policy.tables(),
            specs: P::SPECS,
            settings: &self.options.config().settings,
        }
    }
}

impl<R: Router> Run<R> {
    /// The tools to offer the model now: the specs of [`legal_names`](Self::legal_names).
    pub fn legal_tools(&self) -> impl Iterator<Item = &'static ToolSpec> + Clone {
        self.legal().map(|tool| R::SPECS[tool])
    }
}

/// # Memory
impl<R: Remembers> Run<R> {
    /// What the router's `remember` functions have kept.
    pub fn memory(&self) -> &R::Memory {
        self.core
            .guard
            .memory()
            .and_then(|it| it.downcast_ref())
            .expect("its router made the memory")
    }

    /// The memory, to add what no tool returns, such as the user's yes.
    pub fn memory_mut(&mut self) -> &mut R::Memory {
        self.core
            .guard
            .memory_mut()
            .and_then(|it| it.downcast_mut())
            .expect("its router made the memory")
    }

    /// Declares that the memory is right, although it has missed a call.
    ///
    /// It is in doubt once a `remember` has panicked, or its tool was interrupted or ran unrecorded.
    /// Checks that take the memory refuse until then.
    pub fn trust_memory(&mut self) {
        // A dropped permit would otherwise bring the doubt back when the run learns of it.
        self.engine().sweep();
        self.core.guard.trust_memory(self.policy.tables());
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
