//! Takes one call by name to its outcome.
//!
//! [`Run::call`] is the whole way. `dispatch` first tries two shortcuts, which run a call only if
//! nothing but the guard has a say and the guard has no objection.

use std::pin::{Pin, pin};

use super::Run;
use super::engine::{Attempt, Cleared};
use super::event::Context;
use super::job::{Job, Unchecked};
use super::outcome::Outcome;
use super::pause::Wait;
use super::tool::Policy;
use super::trace::CallSpan;
use super::unwind::catch_async;
use crate::guard::call::Call;
use crate::guard::keys::Learned;
use crate::guard::{Edge, Flight};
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
            self.begin_turn();
            let Some(tool) = self.shortcut_for(&call) else {
                return self.whole_way(&call).await;
            };
            let Some(flight) =
                self.core.guard.begin_plain(self.policy.tables(), tool, Edge::Unknown)
            else {
                return self.shortcut_with_rules(&call, tool).await;
            };
            // Nothing observes this call, so its context needs none of the run's options.
            let mut job =
                Job::new(tool, call.arguments(), Context { id: call.id(), ..Context::default() });
            catch_async(pin!(P::execute(&mut job, &self.state))).await;
            match job.take_ending() {
                Ok(content) => {
                    self.core.guard.succeed_plain(self.policy.tables(), flight);
                    self.core.note_success();
                    Outcome::succeeded(call.id(), P::SPECS[tool].name().into(), content)
                }
                Err(mishap) => self.engine().conclude_badly(call.id(), &flight.into(), mishap),
            }
        }
    }

    /// The tool, if the call may take a shortcut.
    #[inline(always)]
    fn shortcut_for(&self, call: &Call<'_>) -> Option<usize> {
        let too_long = call.arguments().len() > self.options.config().max_argument_bytes;
        if too_long
            || call.cut_off
            || call.premature
            || P::SPECS.is_empty()
            || !self.core.is_quiet(&self.options)
        {
            return None;
        }
        self.policy.tables().find(call.name())
    }

    /// Checks the rules on the typed input, on its way to the body, which spares boxing it.
    async fn shortcut_with_rules(&mut self, call: &Call<'_>, tool: usize) -> Outcome {
        let (tables, max_keys) = (self.policy.tables(), self.options.config().max_keys);
        let (node, guard) = (tables.node(tool), &mut self.core.guard);
        if !node.approval && !node.external && guard.in_order(tables, tool) {
            let (mut flight, mut learned) = (Flight::new(tool), Learned::default());
            let mut job =
                Job::new(tool, call.arguments(), Context { id: call.id(), ..Context::default() });
            job.unchecked = Some(Unchecked { tables, guard, flight: &mut flight, max_keys });
            job.lesson = node.teaches.then_some((tables, &mut learned));
            catch_async(pin!(P::execute(&mut job, &self.state))).await;
            if job.started {
                let ending = job.take_ending();
                return self.engine().conclude(call.id(), &flight, ending, &mut learned);
            }
        }
        // Nothing has changed. The whole way says why, or lets it through in warn mode.
        self.whole_way(call).await
    }

    /// Boxed and out of line, to keep the future of the usual call small. Hooks are boxed anyway.
    #[inline(never)]
    fn whole_way(&mut self, call: &Call<'_>) -> Pin<Box<impl Future<Output = Outcome>>> {
        Box::pin(self.call(call, Attempt::default()))
    }

    #[inline]
    pub(super) fn span(&self, call: &Call<'_>) -> CallSpan {
        CallSpan::new(self.options.config(), call.id(), call.name(), Some(call.arguments()))
    }

    pub(super) async fn call(&mut self, call: &Call<'_>, attempt: Attempt) -> Outcome {
        let span = self.span(call);
        let outcome = span.cover(self.untraced_call(call, attempt)).await;
        span.record(&outcome);
        outcome
    }

    /// The whole way of a call by name: every check, then its body or a pause.
    #[inline]
    pub(super) async fn untraced_call(&mut self, call: &Call<'_>, mut attempt: Attempt) -> Outcome {
        let (mut engine, state) = self.split();
        let (id, name, tables) = (call.id(), call.name(), engine.tables);
        attempt.premature = call.premature;
        let (tool, mut input) = match engine.identify(call, &mut attempt) {
            Ok(identified) => identified,
            Err(breach) => return engine.refuse(id, name, breach),
        };
        let mut flight = Flight::new(tool);
        let watch = engine.watch(id, name);
        let cleared =
            engine.clear(id, &mut flight, Some(call.arguments()), &mut input, &mut attempt).await;
        let runs_elsewhere = attempt.two_phase || P::SPECS.is_empty() || tables.node(tool).external;
        if runs_elsewhere || !matches!(cleared, Ok(Cleared::Begun)) {
            watch.done();
            return match cleared {
                Ok(Cleared::Begun) => engine.pause(call, attempt, Wait::Result(flight)),
                Ok(Cleared::NeedsApproval) => engine.pause(call, attempt, Wait::Approval),
                Err(breach) => engine.refuse(id, name, breach),
            };
        }
        let mut learned = Learned::default();
        let mut job = Job::new(tool, call.arguments(), Context { id, name, config: engine.config });
        job.input = Some(input);
        job.lesson = tables.node(tool).teaches.then_some((tables, &mut learned));
        catch_async(pin!(P::execute(&mut job, state))).await;
        watch.done();
        let ending = job.take_ending();
        engine.conclude(id, &flight, ending, &mut learned)
    }
}
