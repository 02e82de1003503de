//! A call on its way past the guard, gates, approval and checkpoints.

use super::core::Core;
use super::engine::Engine;
use super::event::Event;
use super::job::Job;
use super::options::{Config, Gate};
use super::outcome::Outcome;
use super::pause::{Attempt, Route, Wait};
use super::proposal::{OwnedProposal, Proposal};
use super::snapshot::Snapshot;
use crate::guard::call::Call;
use crate::guard::violation::{Breach, Rule};
use crate::platform::{AnyInput, HookFuture};
use crate::text::Excerpt;
use crate::unwind::{catch, catch_async};

const UNSAVED: &str = "the run could not be saved first";

/// A call from before it is admitted. Dropping it settles the call, as far as it has got.
pub(crate) struct Flight<'e, 'a> {
    pub(crate) engine: Engine<'e>,
    pub(crate) job: Job<'a>,
}

/// Why a call's body does not start now.
pub(crate) enum Halt {
    Refused(Breach),
    Paused(Box<Outcome>),
}

impl From<Breach> for Halt {
    fn from(breach: Breach) -> Self {
        Self::Refused(breach)
    }
}

impl<'a> Flight<'a, 'a> {
    /// A typed step brings its `input`.
    #[inline]
    pub(crate) fn new(engine: Engine<'a>, call: &'a Call<'a>, input: Option<AnyInput>) -> Self {
        let mut job = engine.job(call);
        job.input = input;
        Self { engine, job }
    }
}

impl Flight<'_, '_> {
    /// Puts the call to the guard. Tells whether it must still be [cleared](Self::clear).
    #[inline(always)]
    pub(crate) fn admit(&mut self, attempt: &Attempt<'_>) -> Result<bool, Breach> {
        self.engine.admit(&mut self.job, attempt)?;
        let Config { gates, checkpoints, .. } = self.engine.config;
        let has_hooks = !gates.is_empty() || !checkpoints.is_empty();
        Ok(has_hooks || self.needs_approval(attempt) || self.runs_elsewhere(attempt))
    }

    #[inline]
    fn needs_approval(&self, attempt: &Attempt<'_>) -> bool {
        self.engine.book.tables.node(self.job.tool()).approval && !attempt.approved
            || self.job.has_concerns()
    }

    #[inline]
    fn runs_elsewhere(&self, attempt: &Attempt<'_>) -> bool {
        let book = &self.engine.book;
        attempt.route == Route::Permit
            || book.tables.node(self.job.tool()).external
            || book.specs.is_empty()
    }

    /// Tells the observers that the call is about to run.
    #[inline]
    pub(crate) fn announce(&self) {
        let call = self.job.call();
        self.engine.config.observers.emit(Event::Started { id: call.id(), name: call.name() });
    }

    /// What stands between the guard and the body: gates, approval and checkpoints.
    pub(crate) async fn clear(&mut self, attempt: &Attempt<'_>) -> Result<(), Halt> {
        let config = self.engine.config;
        let warned = attempt.warned || self.job.extras.as_ref().is_some_and(|it| it.warned);
        let attempt = &Attempt { warned, ..*attempt };
        for gate in &config.gates {
            let verdict = self.consult_gate(gate, attempt.route != Route::Step).await;
            verdict.inspect_err(|_| self.withdraw())?;
        }
        if self.needs_approval(attempt) {
            return Err(self.ask(*attempt));
        }
        let pause =
            self.job.ticket.as_ref().filter(|_| self.runs_elsewhere(attempt)).map(|ticket| {
                let wait = Wait::Result(ticket.clone(), ticket.record(self.engine.book.tables));
                self.engine.new_pause(self.job.call(), *attempt, wait)
            });
        for save in &config.checkpoints {
            if let Err(why) = self.engine.core.guard.check_memory() {
                self.withdraw();
                return Err(Rule::Checkpoint.because(format!("{UNSAVED}: {why}")).into());
            }
            self.engine.core.turn.iter_mut().for_each(|turn| turn.share());
            // A permit dies with its process, so its call is saved as interrupted and not as awaited.
            let pause = pause.clone().filter(|_| attempt.route != Route::Permit);
            let snapshot =
                Snapshot::of(self.engine.tables, Core { pause, ..self.engine.core.clone() });
            let saved = consult(catch(|| save(snapshot)), Rule::Checkpoint, UNSAVED);
            saved.await.inspect_err(|_| self.withdraw())?;
        }
        let Some(pause) = pause else { return Ok(()) };
        self.announce();
        self.job.ticket = None;
        Err(Halt::Paused(Box::new(self.engine.pause(pause))))
    }

    async fn consult_gate(&mut self, gate: &Gate, has_arguments: bool) -> Result<(), Breach> {
        const DENIED: &str = "it was denied";
        match gate {
            Gate::Borrowing(gate) => {
                let (call, input) = (self.job.call(), self.job.input.as_deref());
                let verdict =
                    input.and_then(|it| catch(|| gate(Proposal::of(call, has_arguments, it))));
                consult(verdict, Rule::Gate, DENIED).await
            }
            Gate::Owning(gate) => {
                let input = self.job.input.take();
                let (proposal, loan) = OwnedProposal::lend(self.job.call(), has_arguments, input);
                consult(catch(|| gate(proposal)), Rule::Gate, DENIED).await?;
                self.job.input = loan.recall();
                let kept = || Rule::Gate.because("a gate kept the call after it had answered");
                self.job.input.as_ref().map(drop).ok_or_else(kept)
            }
        }
    }

    #[cold]
    fn ask(&mut self, attempt: Attempt<'_>) -> Halt {
        self.withdraw();
        let concerns =
            self.job.extras.as_mut().map(|it| std::mem::take(&mut it.concerns)).unwrap_or_default();
        if attempt.route == Route::Step {
            let reasons: Vec<_> = concerns.iter().map(|it| it.violation.reason()).collect();
            return Halt::Refused(
                Rule::Approval.because(match &*reasons {
                    [] => "it needs approval; once a person has given it, mark the call `approved`"
                        .to_owned(),
                    _ => format!(
                        "it needs approval, for which only a plain run can pause: {}",
                        reasons.join("; ")
                    ),
                }),
            );
        }
        let pause = self.engine.new_pause(self.job.call(), attempt, Wait::approval(concerns));
        Halt::Paused(Box::new(self.engine.pause(pause)))
    }

    fn withdraw(&mut self) {
        self.engine.withdraw(&mut self.job);
    }

    pub(super) fn halt(&mut self, halt: Halt) -> Outcome {
        match halt {
            Halt::Refused(breach) => self.engine.refuse(self.job.call(), breach),
            Halt::Paused(pending) => *pending,
        }
    }

    /// Ends a call whose body has run.
    #[inline(always)]
    pub(crate) fn land(&mut self) -> Outcome {
        self.engine.conclude(&mut self.job)
    }
}

impl Drop for Flight<'_, '_> {
    #[inline]
    fn drop(&mut self) {
        if self.job.ticket.is_some() {
            self.engine.conclude_badly(&mut self.job);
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
