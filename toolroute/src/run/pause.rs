//! Calls that wait: for a person's approval, or for a result from elsewhere.

use std::sync::{Arc, Weak};

use super::Run;
use super::engine::{Attempt, Core, Engine};
use super::event::Event;
use super::job::Mishap;
use super::outcome::{Content, Outcome};
use super::spec::learn_from_text;
use super::tool::Policy;
use super::turn::Turn;
use crate::guard::Flight;
use crate::guard::call::Call;
use crate::guard::violation::Rule;
use crate::text::Excerpt;

/// The call that a [paused](crate::Status::Paused) run waits on. Until it is answered, every other
/// call is refused.
#[derive(Debug)]
pub struct Pause {
    pub(super) id: u64,
    pub(super) call: Call<'static>,
    pub(super) attempt: Attempt,
    pub(super) wait: Wait,
    /// The permit that was given out for it. If that is dropped, the call is interrupted.
    pub(super) permit: Option<Weak<()>>,
}

#[derive(Debug)]
pub(super) enum Wait {
    Approval,
    Result(Flight),
}

impl Pause {
    /// What to answer it by. No two pauses of a run share one, so a repeated answer cannot reach
    /// the next call.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The call, exactly as it will run.
    pub fn call(&self) -> &Call<'static> {
        &self.call
    }

    /// Whether it waits for [`approve`](Run::approve) or [`deny`](Run::deny). If not, it waits for
    /// its result: [`supply`](Run::supply).
    pub fn needs_approval(&self) -> bool {
        matches!(self.wait, Wait::Approval)
    }

    pub(super) fn waits_for(&self) -> &'static str {
        if self.needs_approval() { "approval" } else { "its result" }
    }

    fn is_abandoned(&self) -> bool {
        self.permit.as_ref().is_some_and(|permit| permit.strong_count() == 0)
    }
}

/// An answer or a permit that the run is not waiting for. The run is unchanged.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct AnswerError(pub(crate) String);

#[derive(Debug, Default)]
pub(super) struct Open {
    pub(super) pause: Option<Pause>,
    pub(super) turn: Option<Turn>,
}

impl Core {
    #[inline]
    pub(super) fn pause(&self) -> Option<&Pause> {
        self.open.as_ref()?.pause.as_ref().filter(|pause| !pause.is_abandoned())
    }

    pub(super) fn open(&mut self) -> &mut Open {
        self.open.get_or_insert_default()
    }
}

impl Engine<'_> {
    /// Holds the run for this call.
    pub(super) fn pause(&mut self, call: &Call<'_>, attempt: Attempt, wait: Wait) -> Outcome {
        self.core.pauses = self.core.pauses.wrapping_add(1);
        let pause = Pause {
            id: self.core.pauses,
            call: call.clone().into_owned(),
            attempt,
            wait,
            permit: None,
        };
        let pause = self.core.open().pause.insert(pause);
        if pause.needs_approval() || !attempt.two_phase {
            self.config.emit(Event::Paused(pause));
        }
        Outcome::pending(call.id(), call.name(), pause.waits_for())
    }

    /// Ends the pause of a permit that was dropped. The guard already counts it as interrupted.
    pub(super) fn sweep(&mut self) {
        let abandoned = self
            .core
            .open
            .as_mut()
            .and_then(|open| open.pause.take_if(|pause| pause.is_abandoned()));
        if let Some(pause) = abandoned {
            self.cancel(pause);
        }
    }

    pub(super) fn cancel(&mut self, pause: Pause) -> Outcome {
        match pause.wait {
            Wait::Approval => self.cancel_call(&pause.call),
            Wait::Result(flight) => self.conclude_badly(
                pause.call.id(),
                &flight,
                Mishap::Interrupted("its result never came"),
            ),
        }
    }

    pub(super) fn cancel_call(&mut self, call: &Call<'_>) -> Outcome {
        self.refuse(call.id(), call.name(), Rule::Cancelled.because("its turn was cancelled"))
    }

    /// Concludes a call with a result that was produced elsewhere.
    pub(super) fn settle(
        &mut self,
        id: &str,
        flight: &Flight,
        result: Result<String, String>,
    ) -> Outcome {
        match result {
            Ok(text) => {
                let mut learned = learn_from_text(self.tables, flight.tool, &text);
                self.conclude(id, flight, Ok(Content { text, string: false }), &mut learned)
            }
            Err(error) => self.conclude_badly(id, flight, Mishap::Failed(error)),
        }
    }

    /// Takes the pause with this id out of the run, if it waits for this kind of answer.
    fn answer(&mut self, id: u64, approval: bool) -> Result<Pause, AnswerError> {
        self.sweep();
        let not_waiting = || {
            AnswerError(format!(
                "the run is not waiting on pause {id}: it may have been answered already"
            ))
        };
        let open = self.core.open.as_mut().ok_or_else(not_waiting)?;
        let pause = open.pause.take_if(|pause| pause.id == id).ok_or_else(not_waiting)?;
        if pause.needs_approval() != approval {
            let error = AnswerError(format!(
                "`{}` is waiting for {}",
                Excerpt::name(pause.call.name()),
                pause.waits_for()
            ));
            open.pause = Some(pause);
            return Err(error);
        }
        open.turn.get_or_insert_with(|| Turn::new(Arc::new([pause.call.clone()])));
        Ok(pause)
    }
}

/// # Pauses
///
/// Each answer goes on with the calls that the pause held, and returns the whole turn: one outcome
/// for each call, from its first. Some are [pending](Outcome::is_pending) if the run paused again.
impl<P: Policy> Run<P> {
    /// What the run waits on, if it is paused.
    pub fn pause(&self) -> Option<&Pause> {
        self.core.pause()
    }

    /// Lets the paused call run, once. Every other check is made again.
    ///
    /// A call that came through [`admit`](Self::admit) is not run here: it then waits for its result,
    /// and [`permit`](Self::permit) gives its permit.
    ///
    /// # Errors
    /// When the run is not waiting for approval of the [`Pause`] with this id.
    pub async fn approve(&mut self, pause: u64) -> Result<Vec<Outcome>, AnswerError> {
        let Pause { call, attempt, .. } = self.engine().answer(pause, true)?;
        let outcome = self.call(&call, Attempt { approved: true, ..attempt }).await;
        Ok(self.drive(Some(outcome)).await)
    }

    /// Refuses the paused call. The model reads `reason`.
    ///
    /// # Errors
    /// When the run is not waiting for approval of the [`Pause`] with this id.
    pub async fn deny(&mut self, pause: u64, reason: &str) -> Result<Vec<Outcome>, AnswerError> {
        let mut engine = self.engine();
        let Pause { call, .. } = engine.answer(pause, true)?;
        let joint = if reason.is_empty() { "" } else { ": " };
        let breach = Rule::Approval
            .because(format!("approval was denied{joint}{}", Excerpt::reason(reason)));
        let outcome = engine.refuse(call.id(), call.name(), breach);
        Ok(self.drive(Some(outcome)).await)
    }

    /// Gives an `external` tool's result, or its error, as the text that the model will read.
    ///
    /// # Errors
    /// When the run is not waiting for the result of the [`Pause`] with this id.
    pub async fn supply(
        &mut self,
        pause: u64,
        result: Result<String, String>,
    ) -> Result<Vec<Outcome>, AnswerError> {
        let mut engine = self.engine();
        let Pause { call, wait, .. } = engine.answer(pause, false)?;
        let outcome = match wait {
            Wait::Result(flight) => engine.settle(call.id(), &flight, result),
            Wait::Approval => engine.cancel_call(&call),
        };
        Ok(self.drive(Some(outcome)).await)
    }
}
