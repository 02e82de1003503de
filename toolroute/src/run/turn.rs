//! The calls of one model turn, in order.

use std::sync::Arc;

use super::Run;
use super::engine::Attempt;
use super::outcome::Outcome;
use super::tool::Policy;
use crate::guard::call::Call;
use crate::platform::MaybeSend;

/// A turn in progress. It lives in the run, so that a pause, a snapshot or a dropped future loses
/// none of it.
#[derive(Debug)]
pub(super) struct Turn {
    pub(super) calls: Arc<[Call<'static>]>,
    /// Those of the first calls. The next call is the one that is running or paused.
    pub(super) outcomes: Vec<Outcome>,
}

impl Turn {
    pub(super) fn new(calls: Arc<[Call<'static>]>) -> Self {
        Self { outcomes: Vec::with_capacity(calls.len()), calls }
    }

    pub(super) fn rest(&self, from: usize) -> &[Call<'static>] {
        self.calls.get(from..).unwrap_or_default()
    }
}

/// # Turns
impl<P: Policy> Run<P> {
    /// Dispatches the calls of one model turn in order, each against the state that the one before
    /// left, and returns one outcome for each.
    ///
    /// If a call pauses the run, it and those after it are [pending](Outcome::is_pending).
    pub fn dispatch_all<'c, I>(
        &mut self,
        calls: I,
    ) -> impl Future<Output = Vec<Outcome>> + MaybeSend + use<'_, P, I>
    where
        I: IntoIterator<Item: Into<Call<'c>>>,
    {
        let calls = calls.into_iter().map(|call| call.into().into_owned()).collect();
        self.dispatch_owned(calls)
    }

    async fn dispatch_owned(&mut self, mut calls: Vec<Call<'static>>) -> Vec<Outcome> {
        self.begin_turn();
        let mut engine = self.engine();
        if let Err(busy) = engine.check_idle() {
            return calls
                .iter()
                .map(|call| engine.refuse(call.id(), call.name(), busy.clone()))
                .collect();
        }
        calls.iter_mut().for_each(|call| engine.screen(call));
        self.core.open().turn = Some(Turn::new(calls.into()));
        self.drive(None).await
    }

    /// Ends an unfinished turn without running anything more, and returns one outcome for each of its
    /// calls, so that the provider can be answered. With no such turn it returns none.
    ///
    /// A turn is unfinished while it is paused, after its future was dropped, and in a run resumed from
    /// a [checkpoint](crate::Options::checkpoint). A call that was running is reported as interrupted.
    pub fn cancel_turn(&mut self) -> Vec<Outcome> {
        let open = self.core.open.take().unwrap_or_default();
        let mut engine = self.engine();
        let current = open.pause.map(|pause| engine.cancel(pause));
        let Some(mut turn) = open.turn else {
            return current.into_iter().collect();
        };
        let running = turn.calls.get(turn.outcomes.len());
        let current = current.or_else(|| {
            running.map(|call| Outcome::interrupted(call.id(), call.name(), "it was cancelled"))
        });
        turn.outcomes.extend(current);
        let rest: Vec<_> =
            turn.rest(turn.outcomes.len()).iter().map(|call| engine.cancel_call(call)).collect();
        turn.outcomes.extend(rest);
        turn.outcomes
    }

    /// Forgets a turn that was left unfinished, unless the run is paused in it.
    #[inline]
    pub(crate) fn begin_turn(&mut self) {
        if self.core.open.is_some() {
            self.engine().sweep();
            if self.core.pause().is_some() {
                return;
            }
            self.core.open = None;
        }
        self.core.turn_counted = false;
    }

    /// Goes on with the stored turn. `answered` is the outcome of the call that it stood on.
    pub(super) async fn drive(&mut self, mut answered: Option<Outcome>) -> Vec<Outcome> {
        while let Some(turn) = &mut self.core.open().turn {
            if let Some(outcome) = answered.take_if(|outcome| outcome.is_pending()) {
                let held = turn.rest(turn.outcomes.len() + 1).iter();
                let held =
                    held.map(|call| Outcome::pending(call.id(), call.name(), "an earlier call"));
                return turn.outcomes.iter().cloned().chain([outcome]).chain(held).collect();
            }
            turn.outcomes.extend(answered);
            let calls = Arc::clone(&turn.calls);
            let Some(call) = calls.get(turn.outcomes.len()) else { break };
            answered = Some(self.call(call, Attempt::default()).await);
        }
        self.core
            .open
            .take()
            .and_then(|open| open.turn)
            .map(|turn| turn.outcomes)
            .unwrap_or_default()
    }
}
