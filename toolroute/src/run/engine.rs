//! The way of one call: through the guard, the gates and approval, to its outcome.
//!
//! Dispatch, turns, typed steps and two-phase use all come through here. Nothing is generic over
//! tools, so it is compiled once.

use std::borrow::Cow;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::core::Core;
use super::event::{Context, Event, Warning};
use super::job::{Job, Stage};
use super::options::{Config, Mode};
use super::outcome::Outcome;
use super::pause::{Attempt, Pause, Route, Wait};
use super::proposal::Proposal;
use super::snapshot::Snapshot;
use super::trace;
use crate::graph::tables::{Flow, SharedTables};
use crate::guard::admit::{Leniency, Request};
use crate::guard::book::Book;
use crate::guard::call::Call;
use crate::guard::settle::{Ending, Product};
use crate::guard::state::Ticket;
use crate::guard::violation::{Breach, Rule, Violation};
use crate::platform::{AnyInput, HookFuture};
use crate::text::Excerpt;
use crate::unwind::{catch, catch_async};

pub(crate) struct Engine<'r> {
    pub(super) book: Book<'r>,
    pub(super) tables: &'r SharedTables,
    pub(crate) config: &'r Config,
    pub(super) core: &'r mut Core,
}

/// An admitted call. Dropping it settles the call, as far as it has got.
pub(crate) struct Flight<'e, 'r, 'c> {
    pub(crate) engine: &'e mut Engine<'r>,
    ticket: Option<Ticket>,
    pub(crate) job: Job<'c>,
}

pub(crate) enum Clearance {
    Start,
    Paused(Outcome),
}

impl<'r> Engine<'r> {
    /// Puts a call to the guard. A typed step brings its `input`.
    #[inline]
    pub(crate) fn admit<'c>(
        &mut self,
        call: &'c Call<'c>,
        input: Option<AnyInput>,
        attempt: &mut Attempt,
    ) -> Result<(Ticket, Job<'c>), Breach>
    where
        'r: 'c,
    {
        self.check_idle()?;
        let warns = self.config.mode == Mode::Warn && !attempt.in_group;
        let leniency = if warns { Leniency::Rules } else { Leniency::None };
        let mut request = Request { input, ..Request::new(call, leniency) };
        let ticket = self.core.guard.admit(&self.book, &mut request);
        if let Some(violation) = &request.waived
            && !std::mem::replace(&mut attempt.warned, true)
        {
            self.warn(violation);
        }
        let ticket = ticket?;
        let context =
            Context { id: call.id(), name: call.name(), observers: &self.config.observers };
        let job = Job::new(self.book.tables, ticket.tool, call, request.input, context);
        Ok((ticket, job))
    }

    #[inline]
    pub(crate) fn fly<'c>(&mut self, ticket: Ticket, job: Job<'c>) -> Flight<'_, 'r, 'c> {
        Flight { engine: self, ticket: Some(ticket), job }
    }

    #[inline]
    pub(super) fn check_idle(&self) -> Result<(), Breach> {
        let Some(pause) = self.core.pause() else { return Ok(()) };
        Err(Rule::Busy.because(format!("{}; try again after that", pause.describe())))
    }

    /// Whether the options demand that a call is legal now, at the start of its turn, and it is not.
    pub(super) fn is_premature(&self, call: &Call<'_>) -> bool {
        self.config.legal_at_turn_start && self.core.guard.is_illegal(&self.book, call)
    }

    #[cold]
    pub(super) fn warn(&self, violation: &Violation) {
        trace::violation(self.config, violation, false);
        self.config.warn(Warning::Violation(violation));
    }

    /// Counts and announces a refusal.
    #[cold]
    pub(crate) fn reject(&mut self, call: &Call<'_>, breach: Breach) -> Violation {
        // The model is not at fault for these, so they say nothing about whether it is stalling.
        if !matches!(breach.rule(), Rule::Busy | Rule::Cancelled)
            && !std::mem::replace(&mut self.core.turn_counted, true)
        {
            self.core.stalls = self.core.stalls.saturating_add(1);
        }
        let violation = self.core.guard.violation(&self.book, breach, call.name());
        trace::violation(self.config, &violation, true);
        self.config.observers.emit(Event::Refused(&Outcome::refused(call, violation.clone())));
        violation
    }

    pub(super) fn refuse(&mut self, call: &Call<'_>, breach: Breach) -> Outcome {
        Outcome::refused(call, self.reject(call, breach))
    }

    pub(super) fn cancel_call(&mut self, call: &Call<'_>) -> Outcome {
        self.refuse(call, Rule::Cancelled.because("its turn was cancelled"))
    }

    pub(super) fn withdraw(&mut self, ticket: &Ticket) {
        self.core.guard.settle(&self.book, ticket, Ending::NotStarted);
    }

    /// Settles a call, and announces how it ended.
    #[inline]
    pub(super) fn conclude(&mut self, ticket: &Ticket, job: &mut Job<'_>) -> Outcome {
        let (call, guard, observers) = (job.call, &mut self.core.guard, &self.config.observers);
        let (ending, outcome) = match std::mem::replace(&mut job.stage, Stage::Admitted) {
            Stage::Succeeded(content) => {
                let product = Product { text: &content.text, readout: job.readout.as_deref() };
                guard.settle(&self.book, ticket, Ending::Succeeded(product));
                (self.core.stalls, self.core.turn_counted) = (0, true);
                let name = self.book.specs.get(ticket.tool).map(|spec| Cow::Borrowed(spec.name()));
                let name = name.unwrap_or_else(|| call.name().to_owned().into());
                let outcome = Outcome::succeeded(call.id(), name, content);
                observers.emit(Event::Succeeded(&outcome));
                if self.book.tables.node(ticket.tool).flow == Flow::Terminal {
                    observers.emit(Event::Finished);
                }
                return outcome;
            }
            Stage::Failed(error) => (Ending::Failed, Outcome::failed(call, &error)),
            Stage::Interrupted(why) => (Ending::Interrupted, Outcome::interrupted(call, why)),
            Stage::Admitted => (Ending::NotStarted, Outcome::interrupted(call, Stage::CANCELLED)),
        };
        guard.settle(&self.book, ticket, ending);
        observers.emit(Event::Failed(&outcome));
        outcome
    }

    /// Ends a pause whose call began elsewhere, with the stage that it got to there.
    pub(super) fn conclude_pause(&mut self, pause: &Pause, stage: Stage) -> Outcome {
        let Wait::Result(ticket, _) = &pause.wait else { return self.cancel_call(&pause.call) };
        let mut job =
            Job::new(self.book.tables, ticket.tool, &pause.call, None, Context::default());
        job.stage = stage;
        self.conclude(ticket, &mut job)
    }

    pub(super) fn cancel(&mut self, pause: &Pause) -> Outcome {
        self.conclude_pause(pause, Stage::Interrupted("its result never came"))
    }

    /// Ends the pause of a permit that was dropped.
    #[inline]
    pub(super) fn sweep(&mut self) {
        if let Some(pause) = self.core.pause.take_if(|pause| pause.is_abandoned()) {
            self.cancel(&pause);
        }
    }

    /// Forgets a turn that was left unfinished, unless the run is paused in it.
    #[inline]
    pub(crate) fn begin_turn(&mut self) {
        self.sweep();
        if self.core.pause.is_none() {
            (self.core.turn, self.core.turn_counted) = (None, false);
        }
    }

    fn new_pause(&mut self, call: &Call<'_>, attempt: Attempt, wait: Wait) -> Arc<Pause> {
        self.core.pauses = self.core.pauses.wrapping_add(1);
        let mut id = self.core.pauses;
        // No checkpoint holds a wait for approval, so after a crash its number comes round again.
        if matches!(wait, Wait::Approval) && !self.config.checkpoints.is_empty() {
            let mut hasher = DefaultHasher::new();
            (id, call.id(), call.name(), call.arguments()).hash(&mut hasher);
            // Small enough for a JavaScript number.
            id = hasher.finish() >> 11;
        }
        Arc::new(Pause::new(id, call.clone().into_owned(), attempt, wait))
    }

    /// Holds the run for a call.
    fn pause(&mut self, pause: Arc<Pause>) -> Clearance {
        let pause = self.core.pause.insert(pause);
        if pause.needs_approval() || pause.attempt.route != Route::Permit {
            self.config.observers.emit(Event::Paused(pause));
        }
        Clearance::Paused(Outcome::pending(&pause.call, pause.waits_for()))
    }
}

impl<'c> Flight<'_, '_, 'c> {
    /// What stands between the guard and the body: gates, approval and checkpoints.
    #[inline]
    pub(crate) async fn clear(&mut self, attempt: Attempt) -> Result<Clearance, Breach> {
        let (config, call) = (self.engine.config, self.job.call);
        let node = self.engine.book.tables.node(self.job.tool);
        for gate in &config.gates {
            let arguments = (attempt.route != Route::Step).then(|| call.arguments());
            let verdict = self.job.input.as_deref().and_then(|input| {
                catch(|| gate(Proposal { id: call.id(), name: call.name(), arguments, input }))
            });
            consult(verdict, Rule::Gate, "it was denied").await.inspect_err(|_| self.withdraw())?;
        }
        if node.approval && !attempt.approved {
            return self.ask(attempt);
        }
        let runs_elsewhere =
            attempt.route == Route::Permit || node.external || self.engine.book.specs.is_empty();
        let pause = self.ticket.as_ref().filter(|_| runs_elsewhere).map(|ticket| {
            let wait = Wait::Result(ticket.clone(), ticket.record(self.engine.book.tables));
            self.engine.new_pause(call, attempt, wait)
        });
        for save in &config.checkpoints {
            // A permit dies with its process, so its call is saved as interrupted and not as awaited.
            let pause = pause.clone().filter(|_| attempt.route != Route::Permit);
            let snapshot =
                Snapshot::of(self.engine.tables, Core { pause, ..self.engine.core.clone() });
            let saved = consult(
                catch(|| save(snapshot)),
                Rule::Checkpoint,
                "the run could not be saved first",
            );
            saved.await.inspect_err(|_| self.withdraw())?;
        }
        config.observers.emit(Event::Started { id: call.id(), name: call.name() });
        let Some(pause) = pause else { return Ok(Clearance::Start) };
        self.ticket = None;
        Ok(self.engine.pause(pause))
    }

    #[cold]
    fn ask(&mut self, attempt: Attempt) -> Result<Clearance, Breach> {
        self.withdraw();
        if attempt.route == Route::Step {
            let why = "it needs approval; once a person has given it, mark the call `approved`";
            return Err(Rule::Approval.because(why));
        }
        let pause = self.engine.new_pause(self.job.call, attempt, Wait::Approval);
        Ok(self.engine.pause(pause))
    }

    fn withdraw(&mut self) {
        if let Some(ticket) = self.ticket.take() {
            self.engine.withdraw(&ticket);
        }
    }

    /// Leaves it to the caller to conclude the call.
    pub(super) fn hand_over(mut self) -> Option<(Ticket, Job<'c>)> {
        Some((self.ticket.take()?, self.job.take()))
    }

    /// Ends a call whose body has run.
    #[inline]
    pub(crate) fn land(&mut self) -> Outcome {
        match self.ticket.take() {
            Some(ticket) => self.engine.conclude(&ticket, &mut self.job),
            None => Outcome::interrupted(self.job.call, Stage::CANCELLED),
        }
    }
}

impl Drop for Flight<'_, '_, '_> {
    #[inline]
    fn drop(&mut self) {
        if self.ticket.is_some() {
            self.land();
        }
    }
}

/// Awaits a hook. One that panicked has said no.
async fn consult(hook: Option<HookFuture>, rule: Rule, what: &str) -> Result<(), Breach> {
    let verdict = match hook {
        Some(mut future) => catch_async(future.as_mut()).await,
        None => None,
    };
    let verdict = verdict.unwrap_or_else(|| Err("a hook panicked".to_owned()));
    verdict.map_err(|reason| rule.because(format!("{what}: {}", Excerpt::reason(&reason))))
}
