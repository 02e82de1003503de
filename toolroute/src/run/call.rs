//! Takes one call by name to its outcome.

use super::flight::{Flight, Halt};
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
            self.call(&call, Attempt::FIRST).await
        }
    }

    #[inline]
    pub(super) fn call(
        &mut self,
        call: &Call<'_>,
        attempt: &Attempt<'_>,
    ) -> impl Future<Output = Outcome> {
        CallSpan::of(self.options.config(), call).around(self.untraced_call(call, attempt))
    }

    /// Every check, then the call's body or a pause.
    #[inline]
    pub(super) async fn untraced_call(
        &mut self,
        call: &Call<'_>,
        attempt: &Attempt<'_>,
    ) -> Outcome {
        let (engine, state) = self.split();
        let mut flight = Flight::new(engine, call, None);
        let cleared = match flight.admit(attempt) {
            // Boxed, to keep the future of every call small. Hooks are boxed anyway.
            Ok(true) => Box::pin(flight.clear(attempt)).await,
            admitted => admitted.map(drop).map_err(Halt::Refused),
        };
        if let Err(halt) = cleared {
            return flight.halt(halt);
        }
        flight.announce();
        execute::<P>(&mut flight.job, state).await;
        flight.land()
    }
}
