//! An admitted call on its way through its tool's body.

use std::fmt::Display;

use super::event::Context;
use super::outcome::Content;
use super::tool::Handler;
use crate::graph::tables::Tables;
use crate::guard::admit::Concern;
use crate::guard::call::Call;
use crate::guard::values::Readout;
use crate::platform::AnyInput;
use crate::unwind::catch;

/// A call that the guard has let through. Nothing else can make one.
pub struct Job<'a> {
    tables: &'a Tables,
    pub(crate) tool: usize,
    pub(super) call: &'a Call<'a>,
    /// The very input that rules and gates saw, until the body takes it.
    pub(super) input: Option<AnyInput>,
    context: Context<'a>,
    pub(crate) stage: Stage,
    pub(super) extras: Option<Box<Extras>>,
}

/// What only some calls have.
#[derive(Default)]
pub(super) struct Extras {
    pub(super) concerns: Vec<Concern>,
    /// A copy for `remember`.
    pub(super) input: Option<AnyInput>,
    pub(super) readout: Option<Readout>,
}

/// How the call would end if it were settled now.
pub(crate) enum Stage {
    Admitted,
    /// The body may have had its effect, but there is no result to show for it.
    Interrupted(&'static str),
    Failed(String),
    Succeeded(Content),
}

impl Stage {
    pub(super) const CANCELLED: &'static str = "it was cancelled";
    pub(crate) const PANICKED: Self = Self::Interrupted("it panicked");

    /// For a result that was produced elsewhere.
    pub(super) fn of_text(result: Result<String, String>) -> Self {
        result.map_or_else(Self::Failed, |text| Self::Succeeded(Content { text, string: false }))
    }
}

impl<'a> Job<'a> {
    #[inline]
    pub(super) fn new(
        tables: &'a Tables,
        tool: usize,
        call: &'a Call<'a>,
        input: Option<AnyInput>,
        context: Context<'a>,
    ) -> Self {
        Self { tables, tool, call, input, context, stage: Stage::Admitted, extras: None }
    }

    /// Moves a job that has not started out of its place.
    pub(super) fn take(&mut self) -> Self {
        Self {
            input: self.input.take(),
            extras: self.extras.take(),
            stage: Stage::Admitted,
            ..*self
        }
    }

    /// Whether the guard reads the text of the output.
    pub(crate) fn is_remembered(&self) -> bool {
        self.tables.node(self.tool).remember.is_some()
    }

    /// Whether it breaks an `else approval` rule that nobody has waived.
    #[inline]
    pub(super) fn has_concerns(&self) -> bool {
        self.extras.as_ref().is_some_and(|extras| !extras.concerns.is_empty())
    }

    pub(super) fn has_started(&self) -> bool {
        !matches!(self.stage, Stage::Admitted)
    }

    /// The one place where a tool's body starts. `None` means that this is not a call of `T`.
    #[inline]
    pub(crate) async fn start<T: Handler>(
        &mut self,
        state: &T::State,
    ) -> Option<Result<T::Output, T::Error>> {
        if let Some(remember) = &self.tables.node(self.tool).remember {
            let copy =
                self.input.as_deref().and_then(|input| catch(|| (remember.copy_input)(input)));
            self.extras.get_or_insert_default().input = copy.flatten();
        }
        let input = *self.input.take()?.downcast().ok()?;
        self.stage = Stage::Interrupted(Stage::CANCELLED);
        Some(T::call(input, state, self.context).await)
    }

    /// Takes what the body returned. `write` makes the text of an output.
    #[inline]
    pub(crate) fn finish<O: 'static>(
        &mut self,
        result: &Result<O, impl Display>,
        write: impl FnOnce(&O) -> Option<Content>,
    ) {
        let output = match result {
            Ok(output) => output,
            Err(error) => return self.stage = Stage::Failed(error.to_string()),
        };
        if self.tables.node(self.tool).output_matters {
            self.extras.get_or_insert_default().readout =
                Some(Readout::of_output(self.tables, self.tool, output));
        }
        let unwritable = Stage::Interrupted("its result could not be serialised");
        self.stage = write(output).map_or(unwritable, Stage::Succeeded);
    }
}
