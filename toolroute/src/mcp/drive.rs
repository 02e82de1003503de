//! Takes a call as far as it can go in one request: past an earlier call that still holds the run,
//! through the guard, and through its own pauses.

use super::approval::{self, Consent};
use super::backend::{Backend, Fate};
use super::lease::{Lease, Trouble};
use super::record::{Deadline, Fingerprint, Response, Saved};
use super::request::Request;
use crate::{Outcome, Run};

/// How far a call got.
pub(super) enum End {
    Outcome(Outcome),
    /// A wrapped server's response. After a question or a task, the run still waits for the result.
    Passed(Response),
    /// The response that the same request had before.
    Again(Response),
    /// It waits for approval, and the client is to repeat it with the answer.
    Question,
    /// It was denied, since a client of protocol 2026-07-28 has no forms.
    NoForms(Outcome),
    /// It carries an answer that the run is not waiting for.
    StaleAnswer,
    Unsaved(Trouble),
    Cancelled,
}

pub(super) struct Driver<'a, B: Backend> {
    pub(super) backend: &'a B,
    pub(super) request: &'a Request<'a>,
    pub(super) run: &'a mut Run<B::Policy>,
    pub(super) lease: &'a Lease,
    pub(super) before: &'a Saved,
}

impl<B: Backend> Driver<'_, B> {
    pub(super) async fn drive(mut self) -> End {
        if let Some(answered) = &self.before.answered
            && self.request.answers() == Some(answered.pause)
            && self.request.fingerprint() == answered.sent
        {
            return End::Again(answered.response.clone());
        }
        if let Some(end) = self.follow_open_call().await {
            return end;
        }
        match self.begin().await {
            Ok(outcome) => self.go_through_pauses(outcome).await.unwrap_or(End::Cancelled),
            Err(end) => *end,
        }
    }

    /// Deals with a call that an earlier request left without its result. If this request goes on
    /// with that call, it ends here.
    async fn follow_open_call(&mut self) -> Option<End> {
        let pause = self.run.pause().filter(|pause| !pause.needs_approval())?.id();
        let waiting = self.before.waiting.as_ref().filter(|waiting| waiting.pause == pause);
        match waiting.and_then(|waiting| waiting.told.as_ref()) {
            Some(Response::Task(task)) => {
                let fate = self.backend.look_up(&task.task.task_id, self.request.caller()).await;
                settle(self.run, fate).await;
            }
            Some(told @ Response::Question(question)) => {
                let params = &self.request.params;
                let is_same = self.is_repeat() && self.request.retry.is_none();
                let answers = params.request_state == question.request_state
                    && (params.request_state.is_some() || params.input_responses.is_some());
                if is_same && answers {
                    // If this server dies now, the answer must not start the tool a second time.
                    let going_on = Saved { waiting: None, ..self.before.clone() };
                    return Some(match self.lease.hold(going_on).await {
                        Ok(()) => self.run_outside().await.unwrap_or(End::Cancelled),
                        Err(trouble) => End::Unsaved(trouble),
                    });
                } else if self.has_lapsed() {
                    self.run.cancel_turn();
                } else if is_same && self.request.is_stateless() {
                    return Some(End::Again(told.clone()));
                }
            }
            // The request that waited for this result has died, and nobody else will bring it.
            _ => drop(self.run.cancel_turn()),
        }
        None
    }

    /// Answers the approval that the run waits for, or else puts the call to the guard.
    async fn begin(&mut self) -> Result<Outcome, Box<End>> {
        let (request, lapsed) = (self.request, self.has_lapsed());
        let asked = self.run.pause().filter(|pause| pause.needs_approval()).map(|pause| pause.id());
        let too_late = || Err(approval::TOO_LATE.to_owned());
        let outcome = match (asked, &request.retry) {
            (Some(pause), Some(retry)) if request.answers() == asked && self.is_repeat() => {
                match &retry.consent {
                    _ if lapsed => self.answer(pause, too_late()).await,
                    Some(consent) => self.answer(pause, consent.clone()).await,
                    None => return Err(End::Question.into()),
                }
            }
            (_, Some(_)) => return Err(End::StaleAnswer.into()),
            (Some(_), None)
                if !lapsed
                    && request.is_stateless()
                    && request.can_be_asked()
                    && self.is_repeat() =>
            {
                return Err(End::Question.into());
            }
            (_, None) => {
                // A client need not come back with an answer, and that must not block the run for good.
                if let Some(pause) = asked.filter(|_| lapsed) {
                    self.answer(pause, too_late()).await;
                }
                let dispatched = self.run.dispatch((&request.call).into());
                request.context.ct.run_until_cancelled(dispatched).await
            }
        };
        outcome.ok_or_else(|| End::Cancelled.into())
    }

    /// `None` means that the call was cancelled.
    async fn go_through_pauses(&mut self, mut outcome: Outcome) -> Option<End> {
        let request = self.request;
        while let Some(pause) = self.run.pause().filter(|_| outcome.is_pending()) {
            let id = pause.id();
            if !pause.needs_approval() {
                return self.run_outside().await;
            }
            if !request.can_be_asked() {
                let denied = self.answer(id, Err(approval::CANNOT_ASK.to_owned())).await?;
                return Some(match request.is_stateless() {
                    true => End::NoForms(denied),
                    false => End::Outcome(denied),
                });
            }
            if request.is_stateless() {
                return Some(End::Question);
            }
            let patience = self.backend.host().answer_timeout;
            let answered = match approval::ask(pause, request.context, patience).await {
                Some(consent) => self.answer(id, consent).await,
                None => None,
            };
            outcome = answered.or_else(|| self.run.cancel_turn().pop())?;
        }
        Some(End::Outcome(outcome))
    }

    async fn answer(&mut self, pause: u64, consent: Consent) -> Option<Outcome> {
        let outcomes = match consent {
            Ok(()) => self.request.context.ct.run_until_cancelled(self.run.approve(pause)).await?,
            Err(reason) => self.run.deny(pause, &reason).await,
        };
        outcomes.ok()?.pop()
    }

    async fn run_outside(&mut self) -> Option<End> {
        let (call, request) = (self.run.pause()?.call(), self.request);
        let (fate, response) =
            self.backend.run_outside(call, &request.params, request.caller()).await;
        let outcome = settle(self.run, fate).await;
        response.map(End::Passed).or(outcome.map(End::Outcome))
    }

    /// Whether the request repeats the call that the run is paused on.
    fn is_repeat(&self) -> bool {
        self.run.pause().is_some_and(|pause| {
            let waiting = self.before.waiting.as_ref().filter(|it| it.pause == pause.id());
            let sent = waiting.map_or_else(|| Fingerprint::of(pause.call()), |it| it.sent.clone());
            sent == self.request.fingerprint()
        })
    }

    fn has_lapsed(&self) -> bool {
        self.before.answer_by.is_none_or(Deadline::has_passed)
    }
}

/// Ends the call whose result the run waits for, unless it is still open.
pub(super) async fn settle<P: crate::Policy>(run: &mut Run<P>, fate: Fate) -> Option<Outcome> {
    match fate {
        Fate::Ended(result) => run.supply(run.pause()?.id(), result).await.ok()?.pop(),
        Fate::Lost => run.cancel_turn().pop(),
        Fate::Open => None,
    }
}
