//! What the rig and MCP adapters need of a run beyond its public methods.

use super::handle::Run;
use super::policy::Policy;
use crate::guard::violation::Violation;
#[cfg(feature = "rig")]
use {
    super::turn::{Calls, TurnLog},
    super::{options::Mode, outcome::Outcome, pause::Attempt},
    crate::guard::call::Call,
};

impl<P: Policy> Run<P> {
    /// What [`check_finish`](Self::check_finish) would say, without counting or announcing it.
    pub(crate) fn unmet_must_call(&self) -> Option<Violation> {
        let breach = self.core.guard.check_finish(self.policy.tables()).err()?;
        Some(self.core.guard.violation(&self.book(), breach, Violation::FINAL_ANSWER))
    }
}

/// rig hands over a turn's calls one at a time. Its adapter calls `begin_turn`, then `screen` on each
/// call, then `dispatch_in_turn` or [`admit_in_turn`](Run::admit_in_turn) on each in order.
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
        self.call(call, Attempt::default()).await
    }

    pub(crate) fn policy(&self) -> &P {
        &self.policy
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
    pub(crate) fn take_held(&mut self) -> Vec<Call<'static>> {
        let Some(turn) = self.core.turn.take() else { return Vec::new() };
        turn.calls.from(turn.done + 1).map(Call::into_owned).collect()
    }
}
