//! An admitted call on its way past gates, approval and checkpoints.

use super::core::Core;
use super::engine::Engine;
use super::event::Event;
use super::job::{Job, Stage};
use super::outcome::Outcome;
use super::pause::{Attempt, Route, Wait};
use super::proposal::Proposal;
use super::snapshot::Snapshot;
use crate::guard::state::Ticket;
use crate::guard::violation::{Breach, Rule};
use crate::platform::HookFuture;
use crate::text::Excerpt;
use crate::unwind::{catch, catch_async};

const UNSAVED: &str = "the run could not be saved first";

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

impl<'e, 'r, 'c> Flight<'e, 'r, 'c> {
    #[inline]
    pub(crate) fn new(engine: &'e mut Engine<'r>, ticket: Ticket, job: Job<'c>) -> Self {
        Self { engine, ticket: Some(ticket), job }
    }

    /// What stands between the guard and the body: gates, approval and checkpoints.
    #[inline]
    pub(crate) async fn clear(&mut self, attempt: Attempt<'_>) -> Result<Clearance, Breach> {
        let (config, call) = (self.engine.config, self.job.call);
        let node = self.engine.book.tables.node(self.job.tool);
        for gate in &config.gates {
            let arguments = (attempt.route != Route::Step).then(|| call.arguments());
            let verdict = self.job.input.as_deref().and_then(|input| {
                catch(|| gate(Proposal { id: call.id(), name: call.name(), arguments, input }))
            });
            consult(verdict, Rule::Gate, "it was denied").await.inspect_err(|_| self.withdraw())?;
        }
        if node.approval && !attempt.approved || self.job.has_concerns() {
            return self.ask(attempt);
        }
        let runs_elsewhere =
            attempt.route == Route::Permit || node.external || self.engine.book.specs.is_empty();
        let pause = self.ticket.as_ref().filter(|_| runs_elsewhere).map(|ticket| {
            let wait = Wait::Result(ticket.clone(), ticket.record(self.engine.book.tables));
            self.engine.new_pause(call, attempt, wait)
        });
        for save in &config.checkpoints {
            if let Err(why) = self.engine.core.guard.check_memory() {
                self.withdraw();
                return Err(Rule::Checkpoint.because(format!("{UNSAVED}: {why}")));
            }
            // A permit dies with its process, so its call is saved as interrupted and not as awaited.
            let pause = pause.clone().filter(|_| attempt.route != Route::Permit);
            let snapshot =
                Snapshot::of(self.engine.tables, Core { pause, ..self.engine.core.clone() });
            let saved = consult(catch(|| save(snapshot)), Rule::Checkpoint, UNSAVED);
            saved.await.inspect_err(|_| self.withdraw())?;
        }
        config.observers.emit(Event::Started { id: call.id(), name: call.name() });
        let Some(pause) = pause else { return Ok(Clearance::Start) };
        self.ticket = None;
        Ok(Clearance::Paused(self.engine.pause(pause)))
    }

    #[cold]
    fn ask(&mut self, attempt: Attempt<'_>) -> Result<Clearance, Breach> {
        self.withdraw();
        let concerns = self.job.extras.take().map(|extras| extras.concerns).unwrap_or_default();
        if attempt.route == Route::Step {
            let reasons: Vec<_> = concerns.iter().map(|it| it.violation.reason()).collect();
            return Err(Rule::Approval.because(match &*reasons {
                [] => "it needs approval; once a person has given it, mark the call `approved`"
                    .to_owned(),
                _ => format!(
                    "it needs approval, for which only a plain run can pause: {}",
                    reasons.join("; ")
                ),
            }));
        }
        let pause = self.engine.new_pause(self.job.call, attempt, Wait::approval(concerns));
        Ok(Clearance::Paused(self.engine.pause(pause)))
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
