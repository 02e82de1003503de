//! An admitted call on its way through its tool's body.

use std::fmt::Display;

use super::event::Context;
use super::outcome::Content;
use super::tool::Handler;
use crate::graph::tables::Tables;
use crate::guard::call::Call;
use crate::guard::values::Readout;
use crate::platform::AnyInput;

/// A call that the guard has let through. Nothing else can make one.
pub struct Job<'a> {
    tables: &'a Tables,
    pub(crate) tool: usize,
    pub(super) call: &'a Call<'a>,
    /// The very input that rules and gates saw, until the body takes it.
    pub(super) input: Option<AnyInput>,
    context: Context<'a>,
    pub(crate) stage: Stage,
    pub(super) readout: Option<Box<Readout>>,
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
        Self { tables, tool, call, input, context, stage: Stage::Admitted, readout: None }
    }

    /// Moves a job that has not started out of its place.
    pub(super) fn take(&mut self) -> Self {
        Self::new(self.tables, self.tool, self.call, self.input.take(), self.context)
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
            self.readout = Some(Box::new(Readout::of_output(self.tables, self.tool, output)));
        }
        let unwritable = Stage::Interrupted("its result could not be serialised");
        self.stage = write(output).map_or(unwritable, Stage::Succeeded);
    }
}
