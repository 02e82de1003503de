//! The calls of one model turn, in order.

use std::sync::Arc;

use super::handle::Run;
use super::outcome::Outcome;
use super::pause::Attempt;
use super::policy::Policy;
use super::turn::{Calls, TurnLog};
use crate::guard::call::Call;
use crate::platform::MaybeSend;

pub(super) enum Opening {
    Calls(Arc<Calls>),
    /// The outcome of the call that the stored turn stood on.
    Answered(Box<Outcome>),
}

/// # Turns
impl<P: Policy> Run<P> {
    /// Dispatches the calls of one model turn in order, each against the state that the one before
    /// left, and returns one outcome for each.
    ///
    /// Neighbouring calls of `read_only` tools run at the same time, where that changes no outcome.
    /// If a call pauses the run, it and those after it are [pending](Outcome::is_pending).
    pub fn dispatch_all<'c, I>(
        &mut self,
        calls: I,
    ) -> impl Future<Output = Vec<Outcome>> + MaybeSend + use<'_, P, I>
    where
        I: IntoIterator<Item: Into<Call<'c>>>,
    {
        self.drive(Opening::Calls(Arc::new(Calls::of(calls.into_iter().map(Into::into)))))
    }

    /// Takes a turn to its end, or to a pause.
    pub(super) async fn drive(&mut self, opening: Opening) -> Vec<Outcome> {
        let calls = match self.open(opening) {
            Ok(calls) => calls,
            Err(outcomes) => return outcomes,
        };
        while let Some(turn) = &mut self.core.turn
            && let first = turn.done()
            && let Some(call) = calls.get(first)
        {
            turn.running = 1;
            if self.starts_group(&calls, first) && Box::pin(self.run_group(&calls, first)).await {
                continue;
            }
            let outcome = self.call(&call, Attempt::FIRST).await;
            match &mut self.core.turn {
                Some(turn) if !outcome.is_pending() => turn.push(outcome),
                _ => return self.paused_turn(outcome),
            }
        }
        self.core.turn.take().map(|turn| turn.into_outcomes()).unwrap_or_default()
    }

    /// Returns the turn's calls, or their outcomes if none can go on.
    #[inline]
    fn open(&mut self, opening: Opening) -> Result<Arc<Calls>, Vec<Outcome>> {
        let mut calls = match (opening, &mut self.core.turn) {
            (Opening::Calls(calls), _) => calls,
            (Opening::Answered(outcome), Some(turn)) if !outcome.is_pending() => {
                turn.push(*outcome);
                return Ok(Arc::clone(&turn.calls));
            }
            (Opening::Answered(outcome), _) => return Err(self.paused_turn(*outcome)),
        };
        let mut engine = self.engine();
        engine.begin_turn();
        if let Err(busy) = engine.check_idle() {
            return Err(calls.from(0).map(|call| engine.refuse(&call, busy.clone())).collect());
        }
        if engine.config.legal_at_turn_start {
            Arc::make_mut(&mut calls).mark_premature(|call| engine.is_premature(call));
        }
        self.core.turn = Some(TurnLog::new(Arc::clone(&calls)));
        Ok(calls)
    }

    /// The outcomes so far, that of the `paused` call, and one for each call that it holds.
    fn paused_turn(&self, paused: Outcome) -> Vec<Outcome> {
        let Some(turn) = &self.core.turn else { return vec![paused] };
        let held =
            turn.calls.from(turn.done() + 1).map(|call| Outcome::pending(&call, "an earlier call"));
        turn.outcomes().cloned().chain([paused]).chain(held).collect()
    }
}
