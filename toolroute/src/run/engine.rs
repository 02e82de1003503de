//! Admits and settles a run's calls, and tells its observers.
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
use super::trace;
use crate::graph::tables::{Flow, SharedTables};
use crate::guard::admit::{Leniency, Request};
use crate::guard::book::Book;
use crate::guard::call::Call;
use crate::guard::ending::{Ending, Product};
use crate::guard::state::Ticket;
use crate::guard::violation::{Breach, Rule, Violation};
use crate::platform::AnyInput;

pub(crate) struct Engine<'r> {
    pub(super) book: Book<'r>,
    pub(super) tables: &'r SharedTables,
    pub(crate) config: &'r Config,
    pub(super) core: &'r mut Core,
}

impl<'r> Engine<'r> {
    /// Puts a call to the guard. A typed step brings its `input`.
    #[inline]
    pub(crate) fn admit<'c>(
        &mut self,
        call: &'c Call<'c>,
        input: Option<AnyInput>,
        attempt: &mut Attempt<'_>,
    ) -> Result<(Ticket, Job<'c>), Breach>
    where
        'r: 'c,
    {
        self.check_idle()?;
        let warns = self.config.mode == Mode::Warn && attempt.beside.is_none();
        let leniency = if warns { Leniency::Rules } else { Leniency::None };
        let mut request = Request {
            input,
            under_way: attempt.beside.unwrap_or_default(),
            ..Request::new(call, leniency)
        };
        let ticket = self.core.guard.admit(&self.book, &mut request);
        if let Some(violation) = &request.excused
            && !std::mem::replace(&mut attempt.warned, true)
        {
            self.warn(violation);
        }
        let ticket = ticket?;
        let context =
            Context { id: call.id(), name: call.name(), observers: &self.config.observers };
        let mut job = Job::new(self.book.tables, ticket.tool, call, request.input, context);
        if request.concerns.iter().any(|concern| !attempt.waives.contains(&concern.rule)) {
            job.extras.get_or_insert_default().concerns = request.concerns;
        }
        Ok((ticket, job))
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
                let extras = job.extras.as_deref();
                let product = Product {
                    text: &content.text,
                    is_string: content.string,
                    input: extras.and_then(|it| it.input.as_deref()).map(|input| input as _),
                    readout: extras.and_then(|it| it.readout.as_ref()),
                };
                if !guard.settle(&self.book, ticket, Ending::Succeeded(product)) {
                    let outcome = Outcome::interrupted(call, "its result could not be read");
                    observers.emit(Event::Failed(&outcome));
                    return outcome;
                }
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
        if job.is_remembered() {
            job.extras.get_or_insert_default().input =
                self.book.parse(ticket.tool, pause.call.arguments()).ok();
        }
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

    pub(super) fn new_pause(
        &mut self,
        call: &Call<'_>,
        attempt: Attempt<'_>,
        wait: Wait,
    ) -> Arc<Pause> {
        self.core.pauses = self.core.pauses.wrapping_add(1);
        let mut id = self.core.pauses;
        // No checkpoint holds a wait for approval, so after a crash its number comes round again.
        if matches!(wait, Wait::Approval(..)) && !self.config.checkpoints.is_empty() {
            let mut hasher = DefaultHasher::new();
            (id, call.id(), call.name(), call.arguments()).hash(&mut hasher);
            // Small enough for a JavaScript number.
            id = hasher.finish() >> 11;
        }
        Arc::new(Pause::new(id, call.clone().into_owned(), attempt, wait))
    }

    /// Holds the run for a call.
    pub(super) fn pause(&mut self, pause: Arc<Pause>) -> Outcome {
        let pause = self.core.pause.insert(pause);
        if pause.needs_approval() || pause.route != Route::Permit {
            self.config.observers.emit(Event::Paused(pause));
        }
        Outcome::pending(&pause.call, pause.waits_for())
    }
}
