//! What the rig and MCP adapters need of a run beyond its public methods.

use super::handle::Run;
use super::policy::Policy;
use crate::guard::violation::Violation;
#[cfg(feature = "rig")]
use {
    super::event::Loan,
    super::pause::Pause,
    super::snapshot::{ResumeError, Snapshot},
    super::turn::{Calls, TurnLog},
    super::{options::Mode, outcome::Outcome, pause::Attempt},
    crate::guard::{call::Call, wrappers::unwrapped},
    std::sync::Arc,
};

impl<P: Policy> Run<P> {
    /// What [`check_finish`](Self::check_finish) would say, without counting or announcing it.
    pub(crate) fn unmet_must_call(&self) -> Option<Violation> {
        let breach = self.core.guard.check_finish(self.policy.tables()).err()?;
        Some(self.core.guard.violation(&self.book(), breach, Violation::FINAL_ANSWER))
    }
}

/// rig hands over a turn's calls one at a time. Its adapter calls `begin_turn`, then `screen` on each
/// call, then `dispatch_in_turn` or [`admit_in_turn`](Run::admit_in_turn) on each in order, or
/// `dispatch_group` on several.
#[cfg(feature = "rig")]
impl<P: Policy> Run<P> {
    pub(crate) fn begin_turn(&mut self) {
        self.engine().begin_turn();
    }

    pub(crate) fn screen(&mut self, call: &mut Call<'_>) {
        call.premature = self.engine().is_premature(call);
    }

    pub(crate) async fn dispatch_in_turn(&mut self, call: &Call<'_>) -> Outcome {
        self.engine().sweep();
        self.call(call, Attempt::FIRST).await
    }

    pub(crate) fn may_overlap(&self, call: &Call<'_>) -> bool {
        self.options.config().max_concurrency > 1 && self.joinable(call).is_some()
    }

    /// Runs as many of the first calls as may run together, which can be none. They are the run's
    /// unfinished turn until `end_group`, so a checkpoint or a dropped future leaves them there.
    pub(crate) async fn dispatch_group(&mut self, calls: Vec<Call<'static>>) {
        self.engine().sweep();
        if self.pause().is_none() {
            let turn = self.core.turn.insert(TurnLog::new(Calls::of(calls.into_iter())));
            let calls = Arc::clone(&turn.calls);
            self.run_group(&calls, 0).await;
        }
    }

    pub(crate) fn group_outcomes(&self) -> impl Iterator<Item = &Outcome> {
        self.core.turn.iter().filter(|_| self.pause().is_none()).flat_map(|turn| turn.outcomes())
    }

    pub(crate) fn end_group(&mut self) {
        if self.pause().is_none() {
            self.core.turn = None;
        }
    }

    /// How many of the calls that have no outcome yet may have started.
    pub(crate) fn in_flight(&self) -> usize {
        match self.pause() {
            Some(pause) => usize::from(!pause.needs_approval()),
            None => self.core.turn.as_ref().map_or(1, |turn| turn.running),
        }
    }

    pub(crate) fn policy(&self) -> &P {
        &self.policy
    }

    pub(crate) fn shared_pause(&self) -> Option<Arc<Pause>> {
        self.pause().and(self.core.pause.clone())
    }

    /// Whether the model keeps being refused. [`status`](Self::status) does not say so of a stuck run.
    pub(crate) fn is_stalled(&self) -> bool {
        (1..=self.core.stalls).contains(&self.options.config().stall_after)
    }

    pub(crate) fn screens_turns(&self) -> bool {
        self.options.config().legal_at_turn_start
    }

    /// Goes on from where another run stopped, with this one's state and options.
    pub(crate) fn take_up(&mut self, snapshot: Snapshot) -> Result<(), ResumeError> {
        self.core = snapshot.restore(self.policy.tables(), P::SPECS)?;
        self.cancel_turn();
        Ok(())
    }

    /// Replaces what the run has been lent.
    pub(crate) fn borrow_only(&mut self, loans: Vec<Loan>) {
        self.options = std::mem::take(&mut self.options).with(|config| config.observers.1 = loans);
    }

    /// The tool that the guard would take a call by this name for, if the name is in a wrapper.
    pub(crate) fn unwrapped_name<'a>(&self, name: &'a str) -> Option<&'a str> {
        let mut names = unwrapped(name).filter(|_| self.options.config().settings.mends);
        names.find(|name| self.policy.tables().find(name).is_some())
    }

    /// Gives a graph's tool a schema, unless it has one.
    pub(crate) fn default_schema(&mut self, tool: &str, schema: &serde_json::Value) {
        if !self.options.config().settings.schemas.contains_key(tool) {
            self.options = std::mem::take(&mut self.options).schema(tool, schema.clone());
        }
    }

    pub(crate) fn may_finish(&self) -> bool {
        self.options.config().mode == Mode::Warn || self.unmet_must_call().is_none()
    }

    /// Keeps the calls that follow the paused one, so that a snapshot has them as they were screened.
    pub(crate) fn hold(&mut self, rest: Vec<Call<'static>>) {
        if let Some(paused) = self.pause().map(|pause| pause.call().clone()) {
            self.core.turn = Some(TurnLog::new(Calls::of([paused].into_iter().chain(rest))));
        }
    }

    /// Takes back the held calls, so that an answer runs the paused call alone.
    ///
    /// It marks `rest` as they were screened. The checkpoint of an `external` call does not hold
    /// them, and then none is known to have been legal when the turn began.
    pub(crate) fn take_held<'a>(&mut self, rest: impl Iterator<Item = &'a mut Call<'static>>) {
        let turn = self.core.turn.take();
        let mut held = turn.iter().flat_map(|turn| turn.calls.from(turn.done() + 1));
        let in_doubt = self.options.config().legal_at_turn_start;
        rest.for_each(|call| call.premature = held.next().map_or(in_doubt, |held| held.premature));
    }
}
