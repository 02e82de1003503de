//! The typestate run, for programs that drive the steps themselves.

use std::fmt;
use std::marker::PhantomData;
use std::pin::pin;

use super::edges::{Member, Position, Precedes, Start};
use crate::guard::call::Call;
use crate::guard::violation::{Breach, Rule, Violation};
use crate::platform::MaybeSend;
use crate::run::engine::Engine;
use crate::run::flight::{Flight, Halt};
use crate::run::handle::Run;
use crate::run::job::Stage;
use crate::run::mcp_result::is_mcp_result;
use crate::run::options::Options;
use crate::run::outcome::{Interruption, Outcome, write_content};
use crate::run::pause::{Attempt, Route};
use crate::run::policy::Router;
use crate::run::tool::{Handler, Motion, Tool};
use crate::run::trace::CallSpan;
use crate::unwind::{catch, catch_async};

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
/// let (length, step) = step.to(Review).call(ReviewInput { diff: "+1".into() }).await?;
/// let ((), step) = step.to(Commit).call(CommitInput { message: format!("{length} bytes") }).await?;
/// assert_eq!(step.run().status(), toolroute::Status::Finished);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// # }).unwrap();
/// ```
#[must_use]
pub struct Step<R: Router, At = Start> {
    /// Boxed, because a step moves with every call, and is part of each error.
    run: Box<Run<R>>,
    at: PhantomData<fn() -> At>,
}

/// A step with its next tool chosen.
#[must_use = "nothing runs until `call` is awaited"]
pub struct StepCall<R: Router, At, T: Handler> {
    step: Step<R, At>,
    state: fn(&R::State) -> &T::State,
    approved: bool,
}

/// A plain run with its next tool chosen. [`Run::to`] makes one.
#[must_use = "nothing runs until `call` is awaited"]
pub struct RunCall<'r, R: Router, T: Handler> {
    run: &'r mut Run<R>,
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
    /// The tool panicked, or `remember` could not read its output. It may have had its effect.
    #[error("the tool panicked")]
    Interrupted,
    /// The tool returned rmcp's `CallToolResult` with `is_error`, and this text.
    #[error("{0}")]
    Reported(String),
}

type After<At, T> = <<T as Tool>::Motion as Motion>::After<At, T>;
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
        At: Precedes<R, T, T::Motion>,
    {
        let _ = tool;
        StepCall { step: self, state: T::STATE, approved: false }
    }

    /// The same step under other options.
    pub fn with_options(self, options: Options) -> Self {
        Self::new(Box::new(self.run.with_options(options)))
    }

    /// The run, for its status, its state or a snapshot.
    pub fn run(&self) -> &Run<R> {
        &self.run
    }

    /// A plain run at the same position, to hand to a model.
    pub fn into_run(self) -> Run<R> {
        *self.run
    }
}

impl<R: Router, At, T: Handler> StepCall<R, At, T> {
    /// Declares that a person has approved the input of this call. It skips no other check, and
    /// waives no `else approval` rule.
    pub fn approved(self) -> Self {
        Self { approved: true, ..self }
    }

    /// Runs the tool. Returns its output with the next step, or the error with the same step.
    ///
    /// A tool that needs approval is refused unless the call is [`approved`](Self::approved). An
    /// `external` one is refused, since only a plain [`Run`] can pause.
    // The bound makes a future that cannot be sent an error here, and not where it is spawned.
    #[allow(clippy::manual_async_fn)]
    pub fn call(mut self, input: T::Input) -> impl Future<Output = Stepped<R, At, T>> + MaybeSend {
        async move {
            let Self { state, approved, .. } = self;
            match (RunCall::<R, T> { run: &mut self.step.run, state, approved }).call(input).await {
                Ok(output) => Ok((output, Step::new(self.step.run))),
                Err(error) => Err(StepError { error, step: self.step }),
            }
        }
    }
}

impl<R: Router, T: Handler> RunCall<'_, R, T> {
    /// See [`StepCall::approved`].
    pub fn approved(self) -> Self {
        Self { approved: true, ..self }
    }

    /// Runs the tool, if the guard lets it, and returns its output. See [`StepCall::call`].
    #[allow(clippy::manual_async_fn)]
    pub fn call(
        self,
        input: T::Input,
    ) -> impl Future<Output = Result<T::Output, Failure<T::Error>>> + MaybeSend {
        async move {
            let (engine, state) = self.run.split();
            let attempt =
                Attempt { route: Route::Step, approved: self.approved, ..*Attempt::FIRST };
            let span = CallSpan::new(engine.config, "", T::NAME, None);
            span.cover(guarded::<T>(engine, input, (self.state)(state), attempt, &span)).await
        }
    }
}

async fn guarded<T: Handler>(
    mut engine: Engine<'_>,
    input: T::Input,
    state: &T::State,
    attempt: Attempt<'_>,
    span: &CallSpan,
) -> Result<T::Output, Failure<T::Error>> {
    let call = Call::new("", T::NAME, "");
    let refuse = |engine: &mut Engine<'_>, breach: Breach| {
        let violation = engine.reject(&call, breach);
        span.record(&Outcome::refused(&call, violation.clone()));
        Failure::Refused(violation)
    };
    engine.begin_turn();
    if T::DECL.external {
        let why = "it is `external`; dispatch it on a plain run, and supply its result";
        return Err(refuse(&mut engine, Rule::External.because(why)));
    }
    let mut flight = Flight::new(engine, &call, Some(Box::new(input)));
    let cleared = match flight.admit(&attempt) {
        Ok(true) => Box::pin(flight.clear(&attempt)).await,
        admitted => admitted.map(drop).map_err(Halt::Refused),
    };
    if let Err(Halt::Refused(breach)) = cleared {
        return Err(refuse(&mut flight.engine, breach));
    }
    flight.announce();
    let result = catch_async(pin!(flight.job.start::<T>(state))).await.flatten();
    // Only observers and `remember` read the output as text; the caller gets the value itself.
    let is_needed = flight.job.is_remembered() || is_mcp_result::<T::Output>();
    let is_read = is_needed || flight.engine.config.observers.are_present();
    let write = |output: &T::Output, text: &mut String| {
        let string = is_read.then(|| catch(|| write_content(output, text))).flatten().flatten();
        string.or((!is_needed).then_some(true))
    };
    let result = result.filter(|result| catch(|| flight.job.finish::<T>(result, write)).is_some());
    if result.is_none() {
        flight.job.stage = Stage::Interrupted(Interruption::Panicked);
    }
    let outcome = flight.land();
    span.record(&outcome);
    match result.filter(|_| !outcome.is_interrupted()).ok_or(Failure::Interrupted)? {
        Ok(_) if !outcome.is_success() => Err(Failure::Reported(outcome.into_content())),
        result => result.map_err(Failure::Tool),
    }
}

/// # Typed calls
impl<R: Router> Run<R> {
    /// Chooses a tool to [`call`](RunCall::call) with its typed input. Unlike [`Step::to`], this leaves the
    /// edge to be checked when it runs, so it serves in a loop where the position is not in a type.
    pub fn to<T: Handler + Member<R, Tool = T>>(&mut self, tool: T) -> RunCall<'_, R, T> {
        let _ = tool;
        RunCall { run: self, state: T::STATE, approved: false }
    }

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

impl<R: Router, T: Handler> fmt::Debug for RunCall<'_, R, T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("RunCall").field("run", &self.run).field("tool", &T::NAME).finish()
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
