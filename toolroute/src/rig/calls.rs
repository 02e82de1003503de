//! The calls of one turn, taken in the model's order however many rig starts at once.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;

use rig_agent::agent::{
    DispatchAction, DispatchEvent, InvalidToolCallContext, OutcomeAction, OutcomeEvent,
};
use rig_core::effect::{self, EffectId, EffectKind};
use rig_core::error::{ErrorKind, ErrorReport};
use rig_core::message::{CallId, ToolCall, ToolFunction, ToolName};
use rig_core::tool::ToolResult;

use super::history;
use super::prompt::Prompt;
use super::queue::{Answer, Queue};
use super::shared::Waiting;
use super::stand_in::is_stand_in;
use super::stop::Stop;
use crate::run::trace::HostSpan;
use crate::text::Excerpt;
use crate::{Call, Policy, Rule};

/// For a call whose turn the guard was not shown, as when another hook has repaired a name in it.
const UNSEEN: &str = "Error: this call was not run: its turn could not be checked. Send it again.";

/// What the guard made of a call.
enum Decision {
    Ended(ToolResult),
    /// rig is to run it, with these arguments.
    Admitted(String),
}

impl<P: Policy> Prompt<P> {
    /// Holds a call until those before it have ended or may run beside it, and checks it if rig has
    /// its body.
    pub(super) async fn before_call(
        &self,
        event: DispatchEvent<'_>,
    ) -> Result<DispatchAction, String> {
        let EffectKind::ToolCall { name, args } = event.kind else {
            return Ok(DispatchAction::Proceed);
        };
        let Some(place) = self.place(event.id, event.call_id, name, args) else {
            return Ok(DispatchAction::skip(UNSEEN));
        };
        if let Some(context) = event.context {
            self.state().context.get_or_insert_with(|| Arc::new(context.clone()));
        }
        self.keep_turn().await?;
        let may_go_on = |queue: &Queue| queue.neighbours().contains(&place);
        let decision = match self.reach_or(place, may_go_on).await? {
            Some(result) => Decision::Ended(result),
            None => {
                let call = self.state().queue.call(place, args);
                let may_run =
                    matches!(self.state().queue.answer, None | Some((_, Answer::Approve)));
                let is_stand_in = !P::SPECS.is_empty() && self.routing.guards(name);
                if may_run && !call.cut_off && (is_stand_in || self.routing.exempts(name)) {
                    return Ok(DispatchAction::Proceed);
                }
                self.decide(place, call).await?
            }
        };
        Ok(match decision {
            Decision::Ended(result) => DispatchAction::skip(result.output().render()),
            Decision::Admitted(args) => {
                DispatchAction::patch(EffectKind::ToolCall { name: name.clone(), args })
            }
        })
    }

    /// Runs a router's tool in place of its stand-in, or settles a call that rig has run.
    ///
    /// In a conversation it sees each result twice, the second time as the agent's hooks left it.
    pub(super) async fn after_call(
        &self,
        event: OutcomeEvent<'_>,
    ) -> Result<OutcomeAction, String> {
        let EffectKind::ToolCall { name, args } = event.kind else {
            return Ok(OutcomeAction::Proceed);
        };
        let Some(place) = self.place(event.id, event.call_id, name, args) else {
            return Ok(OutcomeAction::Proceed);
        };
        self.keep_turn().await?;
        let seen = result_of(event.outcome);
        if is_stand_in(&seen) {
            self.state().queue.park(place, args);
        }
        let ended = self.reach(place).await?;
        let (reported, replayed) = {
            let queue = &mut self.state().queue;
            (queue.report(place), place < queue.replayed)
        };
        let result = match ended {
            Some(_) if reported && !replayed => {
                self.amend(place, &seen);
                return Ok(OutcomeAction::Proceed);
            }
            Some(result) => result,
            None if is_stand_in(&seen) && self.routing.guards(name) || self.overrule(&seen) => {
                let call = self.state().queue.call(place, args);
                let decision = match self.run_together(place, &call).await {
                    Some(result) => Decision::Ended(result),
                    None => self.decide(place, call).await?,
                };
                match decision {
                    Decision::Ended(result) => result,
                    Decision::Admitted(_) => return Err(self.halt(Stop::Setup.because(UNSEEN))),
                }
            }
            None => return self.settle(args, event.outcome).await.map(|()| OutcomeAction::Proceed),
        };
        Ok(OutcomeAction::replace(Ok(effect::Outcome::ToolResult { result })))
    }

    /// The guard's words for a call whose arguments rig could not parse.
    pub(super) async fn malformed(&self, event: &InvalidToolCallContext) -> Result<String, String> {
        let (id, name) = (event.tool_call_id.as_ref(), event.tool_name.as_str());
        let claim = || {
            let slots = &mut self.state().queue.slots;
            let place = slots.iter().position(|slot| {
                slot.is_malformed() && !slot.reported && Some(&slot.source.id) == id
            })?;
            slots[place].reported = true;
            Some(place)
        };
        let Some(place) = claim().or_else(|| {
            self.keep_late(written(id, name, event.args.as_deref()?)?);
            claim()
        }) else {
            return Ok(UNSEEN.to_owned());
        };
        if let Some((span, id)) = HostSpan::current().zip(id) {
            span.name_call(&id.to_string(), name);
            span.fail(Rule::Arguments.as_str());
        }
        self.keep_turn().await?;
        if self.state().queue.late.is_some() {
            self.refuse_malformed(&mut *self.shared.edit().await).await;
        }
        let result = self.reach(place + 1).await.map(|_| self.state().queue.results[place].clone());
        result.map(|result| result.output().render())
    }

    fn place(
        &self,
        effect: EffectId,
        id: Option<&CallId>,
        name: &str,
        args: &str,
    ) -> Option<usize> {
        let find = || self.state().queue.place(effect, id, name);
        find().or_else(|| {
            self.keep_late(written(id, name, args)?);
            find()
        })
    }

    /// Waits for the calls before `place`. Returns its result, if it already has one.
    async fn reach(&self, place: usize) -> Result<Option<ToolResult>, String> {
        self.reach_or(place, |_| false).await
    }

    async fn reach_or(
        &self,
        place: usize,
        may_go_on: impl Fn(&Queue) -> bool,
    ) -> Result<Option<ToolResult>, String> {
        poll_fn(|context| {
            let queue = &mut self.state().queue;
            match &queue.halted {
                Some(reason) if place >= queue.results.len() => Poll::Ready(Err(reason.clone())),
                // A group's results go to rig in order, and before the next call starts.
                _ if place <= queue.results.len() && !queue.has_parked_before(place) => {
                    Poll::Ready(Ok(queue.results.get(place).cloned()))
                }
                _ if may_go_on(queue) => Poll::Ready(Ok(None)),
                _ => {
                    queue.waiting.push(context.waker().clone());
                    Poll::Pending
                }
            }
        })
        .await
    }

    /// Gives the current call, or the answer to its pause, to the run.
    async fn decide(&self, place: usize, call: Call<'static>) -> Result<Decision, String> {
        let mut run = self.shared.edit().await;
        self.lend(&mut run, [(call.id(), HostSpan::current())]);
        let answer = self.state().queue.answer.take();
        let admitted = match answer {
            None if P::SPECS.is_empty() => run.admit_in_turn(&call).await.map_err(Some),
            None => Err(Some(run.dispatch_in_turn(&call).await)),
            Some((pause, answer)) => {
                {
                    let queue = &mut self.state().queue;
                    run.take_held(queue.slots[place + 1..].iter_mut().map(|slot| &mut slot.call));
                    queue.mark_overlaps(place + 1, &run);
                }
                let outcomes = match answer {
                    Answer::Approve => run.approve(pause).await,
                    Answer::Deny(reason) => run.deny(pause, &reason).await,
                    Answer::Supply(result) => run.supply(pause, result).await,
                };
                let mut outcomes =
                    outcomes.map_err(|error| self.halt(Stop::Setup.because(error)))?;
                run.permit().ok_or(outcomes.pop())
            }
        };
        match admitted {
            Ok(permit) => {
                let arguments = permit.call().arguments().to_owned();
                self.state().queue.permit = Some(permit);
                Ok(Decision::Admitted(arguments))
            }
            Err(Some(outcome)) if !outcome.is_pending() => {
                let result = history::to_result(&outcome);
                self.record(result.clone());
                self.refuse_malformed(&mut run).await;
                Ok(Decision::Ended(result))
            }
            Err(_) => {
                let held = |queue: &Queue| {
                    queue.slots[place + 1..].iter().map(|slot| slot.call.clone()).collect()
                };
                run.hold(held(&self.state().queue));
                drop(run);
                let waits = self.shared.latest().waiting.as_ref().map(Waiting::describe);
                let paused = Stop::Paused.because(waits.unwrap_or_default());
                Err(self.halt(self.shared.save().await.err().unwrap_or(paused)))
            }
        }
    }

    /// Tells whether an answer is still to be given although another hook has ended its call. An
    /// approval then becomes a denial.
    fn overrule(&self, result: &ToolResult) -> bool {
        let queue = &mut self.state().queue;
        if let Some((_, answer @ Answer::Approve)) = &mut queue.answer {
            *answer = Answer::Deny(result.output().render());
        }
        queue.answer.is_some()
    }

    /// Ends the current call with the result that rig has for it.
    async fn settle(
        &self,
        arguments: &str,
        outcome: &Result<effect::Outcome, ErrorReport>,
    ) -> Result<(), String> {
        let (mut run, result) = (self.shared.edit().await, result_of(outcome));
        let permit = self.state().queue.permit.take();
        // When the bus fails, nobody knows whether the tool ran. The dropped permit says just that.
        if let Some(permit) = permit.filter(|_| outcome.is_ok() || result.is_skipped()) {
            if permit.call().arguments() != arguments && !result.is_skipped() {
                return Err(self.halt(Stop::Setup.because(format!(
                    "a hook changed the arguments of `{}` after they were checked; add that hook \
                     to the agent before `router`",
                    Excerpt::name(permit.call().name())
                ))));
            }
            let text = result.output().render();
            let settled =
                run.settle(permit, if result.is_success() { Ok(text) } else { Err(text) });
            settled.map_err(|error| self.halt(Stop::Setup.because(error)))?;
        }
        if let Some(span) = HostSpan::current().filter(|_| result.is_skipped()) {
            span.fail("denied");
        }
        self.record(result);
        self.refuse_malformed(&mut run).await;
        Ok(())
    }

    /// Lets no more calls of this turn start.
    pub(super) fn halt(&self, reason: String) -> String {
        let queue = &mut self.state().queue;
        queue.wake();
        queue.halted.get_or_insert(reason).clone()
    }
}

fn written(id: Option<&CallId>, name: &str, arguments: &str) -> Option<ToolCall> {
    Some(ToolCall::new(id?.clone(), ToolFunction::parse(ToolName::new(name).ok()?, arguments)))
}

fn result_of(outcome: &Result<effect::Outcome, ErrorReport>) -> ToolResult {
    match outcome {
        Ok(effect::Outcome::ToolResult { result }) => result.clone(),
        Ok(_) => ToolResult::skipped("Error: the tool gave no result."),
        Err(report) if report.kind == ErrorKind::Denied => ToolResult::skipped(&report.message),
        Err(report) => ToolResult::failed(report.clone().into()),
    }
}
