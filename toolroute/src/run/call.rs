//! Takes one call by name to its outcome.

use super::flight::{Clearance, Flight};
use super::handle::Run;
use super::outcome::Outcome;
use super::pause::Attempt;
use super::policy::{Policy, execute};
use super::trace::CallSpan;
use crate::guard::call::Call;
use crate::platform::MaybeSend;

/// # One call
impl<P: Policy> Run<P> {
    /// Checks one call, as a turn of its own, and runs it if it is legal.
    ///
    /// A refusal, a tool's error and a tool's panic all come back as the outcome. If this future is
    /// dropped while the tool runs, the call counts as interrupted and the run stays usable.
    // An `async fn` would keep a second copy of the call in its future.
    #[allow(clippy::manual_async_fn)]
    #[inline]
    pub fn dispatch(&mut self, call: Call<'_>) -> impl Future<Output = Outcome> + MaybeSend {
        async move {
            self.engine().begin_turn();
            self.call(&call, Attempt::default()).await
        }
    }

    #[inline]
    pub(super) async fn call(&mut self, call: &Call<'_>, attempt: Attempt<'_>) -> Outcome {
        let span = CallSpan::of(self.options.config(), call);
        let outcome = span.cover(self.untraced_call(call, attempt)).await;
        span.record(&outcome);
        outcome
    }

    /// Every check, then the call's body or a pause.
    #[inline]
    pub(super) async fn untraced_call(
        &mut self,
        call: &Call<'_>,
        mut attempt: Attempt<'_>,
    ) -> Outcome {
        let (mut engine, state) = self.split();
        let (ticket, job) = match engine.admit(call, None, &mut attempt) {
            Ok(admitted) => admitted,
            Err(breach) => return engine.refuse(call, breach),
        };
        let mut flight = Flight::new(&mut engine, ticket, job);
        match flight.clear(attempt).await {
            Ok(Clearance::Start) => execute::<P>(&mut flight.job, state).await,
            Ok(Clearance::Paused(pending)) => return pending,
            Err(breach) => return flight.engine.refuse(call, breach),
        }
        flight.land()
    }
}
