//! Runs neighbouring `read_only` calls at the same time, with the outcomes of running them one by one.

use std::future::poll_fn;
use std::task::Poll;

use super::engine::Engine;
use super::flight::{Flight, Halt};
use super::handle::Run;
use super::job::{Job, Stage};
use super::pause::Attempt;
use super::policy::{Policy, execute};
use super::trace::CallSpan;
use super::turn::Calls;
use crate::guard::call::Call;
use crate::guard::violation::Breach;

/// The calls that have been let in. Dropping it settles them in the model's order, however far
/// each has got, and gives them their outcomes.
struct Group<'a> {
    engine: Engine<'a>,
    members: Vec<(Job<'a>, CallSpan)>,
    /// The call after them, if a gate or a checkpoint refused it. It is told what they leave legal.
    refused: Option<(&'a Call<'a>, Breach, CallSpan)>,
    /// The call after them is with a gate or a checkpoint.
    is_clearing: bool,
}

impl<P: Policy> Run<P> {
    #[inline]
    pub(super) fn starts_group(&self, calls: &Calls, first: usize) -> bool {
        let may_join = |at: usize| calls.get(at).and_then(|call| self.joinable(&call)).is_some();
        self.policy.tables().header.has_read_only
            && self.options.config().max_concurrency > 1
            && may_join(first)
            && may_join(first + 1)
    }

    /// The call's tool, if it changes nothing and runs here without a pause.
    pub(crate) fn joinable(&self, call: &Call<'_>) -> Option<usize> {
        let tables = self.policy.tables();
        tables.find(call.name()).filter(|&tool| {
            let node = tables.node(tool);
            node.read_only && !node.approval && !node.external && !P::SPECS.is_empty()
        })
    }

    /// Runs the turn's calls from `first`, for as long as they may join. Tells whether any did.
    pub(super) async fn run_group(&mut self, calls: &Calls, first: usize) -> bool {
        let calls = calls.from(first).take(self.options.config().max_concurrency);
        let calls: Vec<_> = calls.map_while(|call| Some((self.joinable(&call)?, call))).collect();
        let (engine, state) = self.split();
        let mut group = Group { engine, members: Vec::new(), refused: None, is_clearing: false };
        for (tool, call) in &calls {
            if !group.admit(*tool, call).await {
                break;
            }
        }
        let bodies = group.members.iter_mut();
        let bodies = bodies.map(|(job, span)| Box::pin(span.cover(execute::<P>(job, state))));
        let mut bodies: Vec<_> = bodies.collect();
        poll_fn(|context| {
            bodies.retain_mut(|body| body.as_mut().poll(context).is_pending());
            if bodies.is_empty() { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
        drop(bodies);
        !group.members.is_empty() || group.refused.is_some()
    }
}

impl<'a> Group<'a> {
    /// Tells whether the call has joined. One that the guard doubts waits, to be judged on its own.
    async fn admit(&mut self, tool: usize, call: &'a Call<'a>) -> bool {
        let engine = &mut self.engine;
        let under_way: Vec<_> = self.members.iter().map(|(job, _)| job.tool()).collect();
        let (mut job, attempt) =
            (engine.job(call), Attempt { beside: Some(&under_way), ..*Attempt::FIRST });
        let is_independent = engine.core.guard.is_independent(&engine.book, tool, &under_way);
        if !is_independent || engine.admit(&mut job, &attempt).is_err() || job.has_concerns() {
            engine.withdraw(&mut job);
            return false;
        }
        if let Some(turn) = &mut engine.core.turn {
            turn.running = self.members.len() + 1;
        }
        let span = CallSpan::of(engine.config, call);
        let mut flight = Flight { engine: engine.reborrow(), job };
        self.is_clearing = true;
        let cleared = span.cover(flight.clear(&attempt)).await;
        self.is_clearing = false;
        if let Err(Halt::Refused(breach)) = cleared {
            self.refused = Some((call, breach, span));
            return false;
        }
        flight.announce();
        self.members.push((flight.job.take(), span));
        true
    }
}

impl Drop for Group<'_> {
    fn drop(&mut self) {
        let engine = &mut self.engine;
        let mut outcomes = Vec::new();
        for (mut job, span) in self.members.drain(..) {
            let outcome = match job.stage {
                Stage::Admitted => {
                    engine.withdraw(&mut job);
                    engine.cancel_call(job.call())
                }
                _ => engine.conclude(&mut job),
            };
            span.record(outcomes.push_mut(outcome));
        }
        if let Some((call, breach, span)) = self.refused.take() {
            span.record(outcomes.push_mut(engine.refuse(call, breach)));
        }
        if let Some(turn) = &mut engine.core.turn {
            turn.running = (outcomes.is_empty() || self.is_clearing).into();
            outcomes.into_iter().for_each(|outcome| turn.push(outcome));
        }
    }
}
