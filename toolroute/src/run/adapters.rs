//! What the rig and MCP adapters need of a run beyond its public methods.

use super::Run;
use super::tool::Policy;
use crate::guard::violation::Violation;
#[cfg(feature = "rig")]
use {
    super::{engine::Attempt, options::Mode, outcome::Outcome, turn::Turn},
    crate::guard::call::Call,
};

impl<P: Policy> Run<P> {
    /// What [`check_finish`](Self::check_finish) would say, without counting or announcing it.
    pub(crate) fn unmet_must_call(&self) -> Option<Violation> {
        let (guard, tables) = (&self.core.guard, self.policy.tables());
        let breach = guard.check_finish(tables).err()?;
        Some(guard.violation(
            tables,
            breach,
            Violation::FINAL_ANSWER,
            self.options.config().router_version(),
        ))
    }
}

/// rig hands over a turn's calls one at a time. Its adapter calls [`begin_turn`](Run::begin_turn),
/// then `screen` on each call, then `dispatch_in_turn` or [`admit_in_turn`](Run::admit_in_turn) on
/// each in order.
#[cfg(feature = "rig")]
impl<P: Policy> Run<P> {
    pub(crate) fn screen(&mut self, call: &mut Call<'_>) {
        self.engine().screen(call);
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
        if let Some(paused) = self.core.pause().map(|pause| pause.call().clone()) {
            self.core.open().turn = Some(Turn::new([paused].into_iter().chain(rest).collect()));
        }
    }

    /// Takes back the held calls, so that an answer runs the paused call alone.
    pub(crate) fn take_held(&mut self) -> Vec<Call<'static>> {
        let turn = self.core.open.as_mut().and_then(|open| open.turn.take());
        turn.map(|turn| turn.rest(turn.outcomes.len() + 1).to_vec()).unwrap_or_default()
    }
}
