//! The calls of one model turn, in order.

use std::sync::Arc;

use super::handle::Run;
use super::outcome::Outcome;
use super::pause::Attempt;
use super::policy::Policy;
use super::turn::{Calls, TurnLog};
use crate::guard::call::Call;
use crate::platform::MaybeSend;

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
        self.dispatch_turn(Calls::of(calls.into_iter().map(Into::into)))
    }

    async fn dispatch_turn(&mut self, mut calls: Calls) -> Vec<Outcome> {
        let mut engine = self.engine();
        engine.begin_turn();
        if let Err(busy) = engine.check_idle() {
            return calls.from(0).map(|call| engine.refuse(&call, busy.clone())).collect();
        }
        if engine.config.legal_at_turn_start {
            calls.mark_premature(|call| engine.is_premature(call));
        }
        self.core.turn = Some(TurnLog::new(calls));
        self.drive(None).await
    }

    /// Goes on with the stored turn. `answered` is the outcome of the call that it stood on.
    pub(super) async fn drive(&mut self, mut answered: Option<Outcome>) -> Vec<Outcome> {
        let Some(calls) = self.core.turn.as_ref().map(|turn| Arc::clone(&turn.calls)) else {
            return Vec::new();
        };
        while let Some(turn) = &mut self.core.turn {
            match answered.take() {
                Some(outcome) if outcome.is_pending() => {
                    let held = calls.from(turn.done + 1);
                    let held = held.map(|call| Outcome::pending(&call, "an earlier call"));
                    return turn.outcomes().cloned().chain([outcome]).chain(held).collect();
                }
                Some(outcome) => turn.push(outcome),
                None => {}
            }
            let first = turn.done;
            let Some(call) = calls.get(first) else { break };
            turn.running = 1;
            if !self.starts_group(&calls, first) || !Box::pin(self.run_group(&calls, first)).await {
                answered = Some(self.call(&call, Attempt::default()).await);
            }
        }
        drop(calls);
        self.core.turn.take().map(TurnLog::into_outcomes).unwrap_or_default()
    }
}
