//! Admits and settles a run's calls, and tells its observers.
//!
//! Dispatch, turns, typed steps and two-phase use all come through here. Nothing is generic over
//! tools, so it is compiled once.

use std::borrow::Cow;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::core::Core;
use super::event::{Event, Warning};
use super::job::{Job, Stage};
use super::options::{Config, Mode};
use super::outcome::{Interruption, Outcome};
use super::pause::{Attempt, Pause, Route, Wait};
use super::trace;
use crate::graph::tables::{Flow, SharedTables};
use crate::guard::admit::{Leniency, Remarks};
use crate::guard::book::Book;
use crate::guard::call::Call;
use crate::guard::ending::{Ending, Product};
use crate::guard::violation::{Breach, Rule, Violation};
use crate::media::Media;

pub(crate) struct Engine<'r> {
    pub(super) book: Book<'r>,
    pub(super) tables: &'r SharedTables,
    pub(crate) config: &'r Config,
    pub(super) core: &'r mut Core,
}

impl<'r> Engine<'r> {
    pub(super) fn reborrow(&mut self) -> Engine<'_> {
        Engine { core: self.core, ..*self }
    }

    #[inline]
    pub(super) fn job<'c>(&self, call: &'c Call<'c>) -> Job<'c>
    where
        'r: 'c,
    {
        Job::new(self.book.tables, &self.config.observers, call)
    }

    /// Puts a call to the guard, and gives the job its ticket.
    #[inline(always)]
    pub(super) fn admit(&mut self, job: &mut Job<'_>, attempt: &Attempt<'_>) -> Result<(), Breach> {
        self.check_idle()?;
        let warns = self.config.mode == Mode::Warn && attempt.beside.is_none();
        let leniency = if warns { Leniency::Rules } else { Leniency::None };
        let mut request = job.request(leniency);
        request.under_way = attempt.beside.unwrap_or_default();
        let ticket = self.core.guard.admit(&self.book, &mut request);
        let remarks = request.remarks;
        let admitted = ticket.map(|ticket| job.ticket = Some(ticket));
        if let Some(remarks) = remarks {
            self.heed(*remarks, job, attempt);
        }
        admitted
    }

    #[cold]
    fn heed(&self, remarks: Remarks, job: &mut Job<'_>, attempt: &Attempt<'_>) {
        if remarks.mended.is_some() {
            job.extras.get_or_insert_default().mended = remarks.mended;
        }
        if let Some(violation) = remarks.excused.as_ref().filter(|_| !attempt.warned) {
            self.warn(violation);
            job.extras.get_or_insert_default().warned = true;
        }
        if remarks.concerns.iter().any(|concern| !attempt.waives.contains(&concern.rule)) {
            job.extras.get_or_insert_default().concerns = remarks.concerns;
        }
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

    /// Settles a call whose body will not start.
    pub(super) fn withdraw(&mut self, job: &mut Job<'_>) {
        self.settle(job, Ending::NotStarted);
    }

    fn settle(&mut self, job: &mut Job<'_>, ending: Ending<'_>) {
        if let Some(ticket) = job.ticket.take() {
            self.core.guard.settle(&self.book, &ticket, ending);
        }
    }

    /// Settles a call as far as it has got, and announces how it ended.
    #[inline(always)]
    pub(super) fn conclude(&mut self, job: &mut Job<'_>) -> Outcome {
        let (Stage::Succeeded { string }, Some(ticket)) = (job.stage, &job.ticket) else {
            return self.conclude_badly(job);
        };
        let (tool, extras) = (ticket.tool, job.extras.as_deref());
        let whole = extras.and_then(|it| it.mcp_result.as_ref());
        let product = Product {
            text: whole.unwrap_or(&job.text),
            is_string: string && whole.is_none(),
            input: extras.and_then(|it| it.input.as_deref()).map(|input| input as _),
            readout: extras.and_then(|it| it.readout.as_ref()),
        };
        let is_read = self.core.guard.settle(&self.book, ticket, Ending::Succeeded(&product));
        job.ticket = None;
        if !is_read {
            job.stage = Stage::Interrupted(Interruption::Unreadable);
            return self.conclude_badly(job);
        }
        (self.core.stalls, self.core.turn_counted) = (0, true);
        let name = self.book.specs.get(tool).map(|spec| Cow::Borrowed(spec.name()));
        let name = name.unwrap_or_else(|| job.call().name().to_owned().into());
        let outcome = Outcome::succeeded(
            std::mem::take(&mut job.id),
            name,
            std::mem::take(&mut job.text),
            string,
            job.extras.as_mut().and_then(|extras| extras.media.take()),
        );
        self.config.observers.emit(Event::Succeeded(&outcome));
        if self.book.tables.node(tool).flow == Flow::Terminal {
            self.config.observers.emit(Event::Finished);
        }
        outcome
    }

    #[cold]
    pub(super) fn conclude_badly(&mut self, job: &mut Job<'_>) -> Outcome {
        let (ending, outcome) = match job.stage {
            Stage::Failed => (Ending::Failed, Outcome::failed(job.call(), &job.text)),
            Stage::Interrupted(why) => (Ending::Interrupted, Outcome::interrupted(job.call(), why)),
            _ => (Ending::NotStarted, Outcome::interrupted(job.call(), Interruption::Cancelled)),
        };
        self.settle(job, ending);
        self.config.observers.emit(Event::Failed(&outcome));
        outcome
    }

    /// Ends a pause with the result that its call had elsewhere, or with none.
    pub(super) fn conclude_pause(
        &mut self,
        pause: &Pause,
        result: Option<Result<(String, Vec<Media>), String>>,
    ) -> Outcome {
        let Wait::Result(ticket, _) = &pause.wait else { return self.cancel_call(&pause.call) };
        if !self.core.beside.is_empty() {
            self.core.pause = Some(self.core.beside.remove(0));
        }
        let mut job = self.job(&pause.call);
        job.ticket = Some(ticket.clone());
        (job.stage, job.text) = match result {
            Some(Ok((text, media))) => {
                let notes = || media.iter().map(Media::to_string).collect::<Vec<_>>().join("\n");
                let text = if text.is_empty() { notes() } else { text };
                job.attach(media);
                (Stage::Succeeded { string: false }, text)
            }
            Some(Err(text)) => (Stage::Failed, text),
            None => (Stage::Interrupted(Interruption::Unanswered), String::new()),
        };
        if job.is_remembered() {
            job.extras.get_or_insert_default().input =
                self.book.parse(ticket.tool, pause.call.arguments()).ok();
        }
        self.conclude(&mut job)
    }

    /// Ends the pause of a permit that was dropped.
    #[inline]
    pub(super) fn sweep(&mut self) {
        while let Some(pause) = self.core.pause.take_if(|pause| pause.is_abandoned()) {
            self.conclude_pause(&pause, None);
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
