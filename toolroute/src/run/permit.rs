//! Two-phase use, for tools that run elsewhere.

use std::sync::Arc;

use super::event::Event;
use super::handle::Run;
use super::outcome::Outcome;
use super::pause::{AnswerError, Attempt, Pause, Route, Wait};
use super::policy::Policy;
use super::trace::CallSpan;
use crate::guard::call::Call;
use crate::media::Media;

/// Leave to run one call elsewhere. The step is reserved until the permit is
/// [settled](Run::settle); dropping it counts the call as interrupted and frees the run.
#[derive(Debug)]
#[must_use = "dropping a permit counts its call as interrupted"]
pub struct Permit {
    call: Call<'static>,
    token: Arc<()>,
    span: CallSpan,
}

impl Permit {
    /// The call that may run.
    pub fn call(&self) -> &Call<'static> {
        &self.call
    }
}

/// # Two-phase use
impl<P: Policy> Run<P> {
    /// Makes every check on a call, as a turn of its own, and runs nothing.
    ///
    /// ```
    /// # use toolroute::{Call, Graph};
    /// # pollster::block_on(async {
    /// let mut run = Graph::builder("Mail").tool("draft", ["send"]).tool("send", []).build()?.run();
    /// let permit = run.admit(Call::new("1", "draft", "{}")).await.unwrap();
    /// assert!(run.admit(Call::new("2", "draft", "{}")).await.is_err()); // the step is reserved
    /// assert!(run.settle(permit, Ok("saved".into()))?.is_success());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// # }).unwrap();
    /// ```
    ///
    /// # Errors
    /// The outcome of a call that may not run now: refused, or pending until it is
    /// [approved](Self::approve).
    pub async fn admit(&mut self, call: Call<'_>) -> Result<Permit, Outcome> {
        self.engine().begin_turn();
        self.admit_in_turn(&call).await
    }

    /// [`admit`](Self::admit), for an adapter that marks the start of each turn itself.
    pub(crate) async fn admit_in_turn(&mut self, call: &Call<'_>) -> Result<Permit, Outcome> {
        self.engine().sweep();
        let span = CallSpan::of(self.options.config(), call);
        let attempt = Attempt { route: Route::Permit, ..*Attempt::FIRST };
        let outcome = span.cover(self.untraced_call(call, &attempt)).await;
        span.record(&outcome);
        outcome.is_pending().then(|| self.issue(span)).flatten().ok_or(outcome)
    }

    /// A permit for a `read_only` call, beside those of the `read_only` calls that hold the run.
    ///
    /// It is given on the terms on which [`dispatch_all`](Self::dispatch_all) runs calls together,
    /// and only if the run has no gate or checkpoint. `None` is no verdict: settle the others, then
    /// [`admit`](Self::admit) the call. Permits are settled in the order in which they were given.
    // Only for the command, which is pinned to this version.
    #[doc(hidden)]
    pub fn admit_beside(&mut self, call: Call<'_>) -> Option<Permit> {
        let mut engine = self.engine();
        engine.sweep();
        let (config, tables) = (engine.config, engine.book.tables);
        let reader = |call: &Call<'_>| {
            let tool = tables.find(call.name())?;
            (tables.node(tool).read_only && !tables.node(tool).approval).then_some(tool)
        };
        let held = std::iter::once(engine.core.pause.as_ref()?).chain(&engine.core.beside);
        let under_way = held.map(|pause| pause.permit.get().and(reader(&pause.call)));
        let under_way = under_way.collect::<Option<Vec<_>>>()?;
        if !(config.gates.is_empty() && config.checkpoints.is_empty())
            || under_way.len() >= config.max_concurrency
            || !engine.core.guard.is_independent(&engine.book, reader(&call)?, &under_way)
        {
            return None;
        }
        let attempt = Attempt { route: Route::Permit, beside: Some(&under_way), ..*Attempt::FIRST };
        let (mut job, first) = (engine.job(&call), engine.core.pause.take());
        let admitted = engine.admit(&mut job, &attempt);
        engine.core.pause = first;
        if admitted.is_err() || job.has_concerns() {
            engine.withdraw(&mut job);
            return None;
        }
        let (ticket, call) = (job.ticket.take()?, job.call());
        let wait = Wait::Result(ticket.clone(), ticket.record(tables));
        let (pause, token) = (engine.new_pause(call, attempt, wait), Arc::new(()));
        pause.permit.get_or_init(|| Arc::downgrade(&token));
        config.observers.emit(Event::Started { id: call.id(), name: call.name() });
        let permit =
            Permit { call: pause.call.clone(), token, span: CallSpan::of(config, call).begun() };
        engine.core.beside.push(pause);
        Some(permit)
    }

    /// Ends a permit's call with its result, or its error, as the text that the model will read.
    ///
    /// # Errors
    /// When the permit is another run's, or no longer holds because the run was reset or its turn cancelled.
    pub fn settle(
        &mut self,
        permit: Permit,
        result: Result<String, String>,
    ) -> Result<Outcome, AnswerError> {
        self.settle_result(permit, result.map(|text| (text, Vec::new())))
    }

    /// [`settle`](Self::settle), for a success with images or files. Empty text becomes their notes.
    ///
    /// # Errors
    /// As for [`settle`](Self::settle).
    pub fn settle_with_media(
        &mut self,
        permit: Permit,
        text: impl Into<String>,
        media: Vec<Media>,
    ) -> Result<Outcome, AnswerError> {
        self.settle_result(permit, Ok((text.into(), media)))
    }

    fn settle_result(
        &mut self,
        permit: Permit,
        result: Result<(String, Vec<Media>), String>,
    ) -> Result<Outcome, AnswerError> {
        self.engine().sweep();
        let holds = |pause: &mut Arc<Pause>| {
            pause.permit.get().is_some_and(|held| held.as_ptr() == Arc::as_ptr(&permit.token))
        };
        let Some(pause) = self.core.pause.take_if(holds) else {
            return Err(AnswerError(
                "this permit does not hold this run: it is another run's, its call has ended, or an earlier one is unsettled"
                    .to_owned(),
            ));
        };
        self.core.turn = None;
        let outcome = self.engine().conclude_pause(&pause, Some(result));
        permit.span.record(&outcome);
        Ok(outcome)
    }

    /// The permit for an admitted call that has none: one that was just approved, or was reserved
    /// when the run was saved. In the second case the call may already have run.
    pub fn permit(&mut self) -> Option<Permit> {
        let span = CallSpan::of(self.options.config(), self.pause()?.call());
        self.issue(span)
    }

    fn issue(&self, span: CallSpan) -> Option<Permit> {
        let pause = self.pause().filter(|it| it.route == Route::Permit && !it.needs_approval())?;
        let token = Arc::new(());
        pause.permit.set(Arc::downgrade(&token)).ok()?;
        Some(Permit { call: pause.call.clone(), token, span: span.begun() })
    }
}
