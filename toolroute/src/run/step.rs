//! The typestate run, for programs that drive the steps themselves.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::pin::{Pin, pin};

use super::Run;
use super::engine::{Attempt, Cleared, Engine};
use super::event::Context;
use super::job::Mishap;
use super::options::Options;
use super::outcome::{Content, Outcome};
use super::spec::panicked;
use super::tool::{Handler, NoState, Router};
use super::trace::CallSpan;
use super::typed::{Kind, Member, Position, Precedes, Start};
use super::unwind::{catch, catch_async};
use crate::guard::keys::Learned;
use crate::guard::violation::{Breach, Rule, Violation};
use crate::guard::{Edge, Flight, PlainFlight};
use crate::platform::{AnyInput, MaybeSend};

/// A run whose position is in its type, so that an illegal call does not compile.
///
/// Rules about history, gates and approval are still checked when it runs, by the same guard.
///
/// ```
/// # use toolroute::{router, tool};
/// #[tool(next = [Commit])]
/// fn review(diff: String) -> usize { diff.len() }
///
/// #[tool(next = [])]
/// fn commit(message: String) {}
///
/// router! { CodeReview { tools = [Review, Commit] } }
///
/// # pollster::block_on(async {
/// let step = CodeReview::start();
/// let (length, step) = step.to(Review).call( ReviewInput { diff: "+1".into() }).await?;
/// let ((), step) = step.to(Commit).call( CommitInput { message: format!("{length} bytes") }).await?;
/// assert_eq!(step.run().status(), toolroute::Status::Finished);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// # }).unwrap();
/// ```
#[must_use]
pub struct Step<R: Router, At = Start> {
    /// Boxed, because a step moves with every call and copying a run costs more than checking it.
    run: Box<Run<R>>,
    at: PhantomData<fn() -> At>,
}

/// A step with its next tool chosen.
#[must_use = "nothing runs until `call` is awaited"]
pub struct StepCall<R: Router, At, T: Handler> {
    step: Step<R, At>,
    tool: usize,
    state: fn(&R::State) -> &T::State,
    approved: bool,
}

/// A typed call that did not succeed, with the step that it started from.
#[non_exhaustive]
pub struct StepError<R: Router, At, E> {
    /// What went wrong.
    pub error: Failure<E>,
    /// The step, which has not moved.
    pub step: Step<R, At>,
}

/// Why a typed call did not succeed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure<E> {
    /// The tool returned this error.
    #[error("{0}")]
    Tool(E),
    /// The guard refused the call.
    #[error(transparent)]
    Refused(Violation),
    /// The tool panicked, and may have had its effect.
    #[error("the tool panicked")]
    Interrupted,
}

type After<At, T> = <<T as super::tool::Tool>::Kind as Kind>::After<At, T>;
type Stepped<R, At, T> = Result<
    (<T as Handler>::Output, Step<R, After<At, T>>),
    StepError<R, At, <T as Handler>::Error>,
>;

impl<R: Router, At> Step<R, At> {
    #[inline]
    fn new(run: Box<Run<R>>) -> Self {
        Self { run, at: PhantomData }
    }

    /// Chooses the next tool, to [`call`](StepCall::call). An illegal one does not compile.
    // Choosing is apart from calling because an unmet bound on an async function is reported three times.
    #[inline]
    pub fn to<T>(self, tool: T) -> StepCall<R, At, T>
    where
        T: Handler + Member<R, Tool = T>,
        At: Precedes<R, T, T::Kind>,
    {
        let _ = tool;
        StepCall { step: self, tool: T::INDEX, state: T::STATE, approved: false }
    }

    /// The same step under other options.
    pub fn with_options(self, options: Options) -> Self {
        Self::new(Box::new(self.run.with_options(options)))
    }

    /// The run, for its status, its state or a snapshot.
    pub fn run(&self) -> &Run<R> {
        &self.run
    }

    #[cold]
    fn failed<E: fmt::Display>(
        mut self,
        flight: PlainFlight,
        error: Option<E>,
    ) -> StepError<R, At, E> {
        self.run.begin_turn();
        StepError { error: fail(&mut self.run.engine(), &flight.into(), error).0, step: self }
    }

    /// A plain run at the same position, to hand to a model.
    pub fn into_run(self) -> Run<R> {
        *self.run
    }
}

impl<R: Router, At, T: Handler> StepCall<R, At, T> {
    /// Declares that a person has approved the input of this call. It skips no other check.
    pub fn approved(self) -> Self {
        Self { approved: true, ..self }
    }

    /// Runs the tool. Returns its output with the next step, or the error with the same step.
    ///
    /// A tool that needs approval is refused unless the call is [`approved`](Self::approved). An
    /// `external` one is refused, since only a plain [`Run`] can pause.
    // An `async fn` would keep a second copy of the run in its future.
    #[allow(clippy::manual_async_fn)]
    #[inline]
    pub fn call(mut self, input: T::Input) -> impl Future<Output = Stepped<R, At, T>> + MaybeSend {
        async move {
            let run = &mut *self.step.run;
            let quiet = run.core.is_quiet(&run.options);
            let begin =
                || run.core.guard.begin_plain(run.policy.tables(), self.tool, Edge::Compiled);
            let Some(flight) = quiet.then(begin).flatten() else {
                return self.call_guarded(input).await;
            };
            let state = no_state().unwrap_or_else(|| (self.state)(&run.state));
            let result =
                catch_async(pin!(async { T::call(input, state, Context::default()).await })).await;
            match result {
                Some(Ok(output)) => {
                    run.core.guard.succeed_plain(run.policy.tables(), flight);
                    run.core.note_success();
                    Ok((output, Step::new(self.step.run)))
                }
                failed => Err(self.step.failed(flight, failed.and_then(Result::err))),
            }
        }
    }

    /// Boxed and out of line, to keep the future of the usual call small.
    #[inline(never)]
    fn call_guarded(
        mut self,
        input: T::Input,
    ) -> Pin<Box<impl Future<Output = Stepped<R, At, T>>>> {
        Box::pin(async move {
            self.step.run.begin_turn();
            let (mut engine, state) = self.step.run.split();
            let span = CallSpan::new(engine.config, "", T::NAME, None);
            let call = guarded::<T>(
                &mut engine,
                self.tool,
                input,
                (self.state)(state),
                self.approved,
                &span,
            );
            match span.cover(call).await {
                Ok(output) => Ok((output, Step::new(self.step.run))),
                Err(error) => Err(StepError { error, step: self.step }),
            }
        })
    }
}

/// The state of a tool that needs none. It folds to a constant, which spares an indirect call.
#[inline(always)]
fn no_state<S: ?Sized + 'static>() -> Option<&'static S> {
    let none: &'static NoState = &NoState;
    (&none as &dyn Any).downcast_ref().copied()
}

/// A typed call that rules, hooks or a span have a part in.
async fn guarded<T: Handler>(
    engine: &mut Engine<'_>,
    tool: usize,
    input: T::Input,
    state: &T::State,
    approved: bool,
    span: &CallSpan,
) -> Result<T::Output, Failure<T::Error>> {
    let watch = engine.watch("", T::NAME);
    let (mut flight, mut input): (_, AnyInput) = (Flight::new(tool), Box::new(input));
    let cleared = clear(engine, &mut flight, &mut input, approved).await;
    let input = match cleared.and_then(|()| input.downcast().map_err(|_| panicked())) {
        Ok(input) => *input,
        Err(breach) => {
            watch.done();
            let violation = engine.reject("", T::NAME, breach);
            span.record(&Outcome::refused("", T::NAME, violation.clone()));
            return Err(Failure::Refused(violation));
        }
    };
    let context = Context { id: "", name: T::NAME, config: engine.config };
    let result = catch_async(pin!(async { T::call(input, state, context).await })).await;
    watch.done();
    let mut learned = Learned::default();
    let output = match result {
        Some(Ok(output))
            if catch(|| learned.read_output(engine.tables, tool, &output)).is_some() =>
        {
            output
        }
        failed => {
            let (failure, outcome) = fail(engine, &flight, failed.and_then(Result::err));
            span.record(&outcome);
            return Err(failure);
        }
    };
    // Only observers read the output as text; the caller gets the value itself.
    let content = engine
        .config
        .is_observed()
        .then(|| catch(|| Content::from_json(serde_json::to_vec(&output).ok()?)))
        .flatten()
        .flatten();
    engine.conclude(
        "",
        &flight,
        Ok(content.unwrap_or(Content { text: String::new(), string: true })),
        &mut learned,
    );
    Ok(output)
}

async fn clear(
    engine: &mut Engine<'_>,
    flight: &mut Flight,
    input: &mut AnyInput,
    approved: bool,
) -> Result<(), Breach> {
    let mut attempt = Attempt { approved, ..Attempt::default() };
    engine.check_idle()?;
    engine.check_order(flight.tool, &mut attempt)?;
    if engine.tables.node(flight.tool).external {
        return Err(Rule::External
            .because("it is `external`; dispatch it on a plain run, and supply its result"));
    }
    match engine.clear("", flight, None, input, &mut attempt).await? {
        Cleared::Begun => Ok(()),
        Cleared::NeedsApproval => Err(Rule::Approval
            .because("it needs approval; once a person has given it, mark the call `approved`")),
    }
}

/// `None` stands for a panic.
#[cold]
fn fail<E: fmt::Display>(
    engine: &mut Engine<'_>,
    flight: &Flight,
    error: Option<E>,
) -> (Failure<E>, Outcome) {
    let mishap = error.as_ref().map_or(Mishap::PANIC, |error| Mishap::failed(error));
    (error.map_or(Failure::Interrupted, Failure::Tool), engine.conclude_badly("", flight, mishap))
}

impl<R: Router> Run<R> {
    /// The typed step at `At`, which is [`Start`] or a tool.
    ///
    /// # Errors
    /// The run itself, if it stands elsewhere or is paused.
    pub fn into_step<At: Position<R>>(self) -> Result<Step<R, At>, Self> {
        match self.position() == At::NAME && self.pause().is_none() {
            true => Ok(Step::new(Box::new(self))),
            false => Err(self),
        }
    }
}

/// The first step of a new run.
#[inline]
pub fn start<R: Router>(state: R::State) -> Step<R> {
    Step::new(Box::new(Run::new(R::default(), state)))
}

impl<R: Router, At> fmt::Debug for Step<R, At> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Step").field(&self.run).finish()
    }
}

impl<R: Router, At, T: Handler> fmt::Debug for StepCall<R, At, T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("StepCall").field("step", &self.step).field("tool", &T::NAME).finish()
    }
}

impl<R: Router, At, E: fmt::Display> fmt::Debug for StepError<R, At, E> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("StepError")
            .field("error", &self.error.to_string())
            .field("step", &self.step)
            .finish()
    }
}

impl<R: Router, At, E: fmt::Display> fmt::Display for StepError<R, At, E> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(out)
    }
}

impl<R: Router, At, E: fmt::Display> std::error::Error for StepError<R, At, E> {}
