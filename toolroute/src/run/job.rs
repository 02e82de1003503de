//! An admitted call on its way through its tool's body.

use std::any::Any;
use std::sync::Arc;

use super::event::{Context, Observers};
use super::mcp_result::{Plain, is_mcp_result};
use super::outcome::{Attachments, CallId, Interruption};
use super::tool::Handler;
use crate::graph::tables::Tables;
use crate::guard::admit::{Concern, Leniency, Request};
use crate::guard::call::Call;
use crate::guard::state::Ticket;
use crate::guard::values::Readout;
use crate::media::{Collector, Media};
use crate::platform::AnyInput;
use crate::unwind::catch;

/// A call that the guard has let through. Nothing else gives one its input.
///
/// It is filled in place, since moving it about would cost more than the checks do.
pub struct Job<'a> {
    tables: &'a Tables,
    observers: &'a Observers,
    /// As it was sent.
    call: &'a Call<'a>,
    /// Held from when the call is admitted until it is settled.
    pub(super) ticket: Option<Ticket>,
    /// The very input that rules and gates saw, until the body takes it.
    pub(super) input: Option<AnyInput>,
    pub(crate) stage: Stage,
    /// For the outcome.
    pub(super) id: CallId,
    /// The result or the error.
    pub(super) text: String,
    pub(super) extras: Option<Box<Extras>>,
}

/// What only some calls have.
#[derive(Default)]
pub(super) struct Extras {
    pub(super) concerns: Vec<Concern>,
    /// Warn mode has reported it.
    pub(super) warned: bool,
    /// A copy for `remember`.
    pub(super) input: Option<AnyInput>,
    pub(super) readout: Option<Readout>,
    pub(super) media: Attachments,
    /// The JSON of the `CallToolResult` that the tool returned.
    pub(super) mcp_result: Option<String>,
    pub(super) mended: Option<Call<'static>>,
}

/// How the call would end if it were settled now.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    Admitted,
    Interrupted(Interruption),
    Failed,
    /// With a `string`, the text is not JSON even if it looks it.
    Succeeded {
        string: bool,
    },
}

impl<'a> Job<'a> {
    #[inline]
    pub(super) fn new(tables: &'a Tables, observers: &'a Observers, call: &'a Call<'a>) -> Self {
        let (stage, text) = (Stage::Admitted, String::new());
        Self {
            tables,
            observers,
            call,
            id: CallId::from_slice(call.id().as_bytes()),
            ticket: None,
            input: None,
            stage,
            text,
            extras: None,
        }
    }

    /// The call as the guard judged it.
    #[inline]
    pub(super) fn call(&self) -> &Call<'a> {
        self.extras.as_ref().and_then(|extras| extras.mended.as_ref()).unwrap_or(self.call)
    }

    /// What to put to the guard.
    #[inline]
    pub(super) fn request(&mut self, leniency: Leniency) -> Request<'_> {
        Request::new(self.call, &mut self.input, leniency)
    }

    /// Moves the job out of its place.
    pub(super) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.tables, self.observers, self.call))
    }

    /// The number of its tool. A job that was not admitted has that of the start, which is no tool.
    #[inline]
    pub(crate) fn tool(&self) -> usize {
        self.ticket.as_ref().map_or(self.tables.len(), |ticket| ticket.tool)
    }

    /// Whether the guard reads the text of the output.
    #[inline]
    pub(crate) fn is_remembered(&self) -> bool {
        self.tables.node(self.tool()).remember.is_some()
    }

    /// Whether it breaks an `else approval` rule that nobody has waived.
    #[inline]
    pub(super) fn has_concerns(&self) -> bool {
        self.extras.as_ref().is_some_and(|extras| !extras.concerns.is_empty())
    }

    /// The one place where a tool's body starts. `None` means that this is not a call of `T`.
    #[inline]
    pub(crate) async fn start<T: Handler>(
        &mut self,
        state: &T::State,
    ) -> Option<Result<T::Output, T::Error>> {
        if self.is_remembered() {
            self.copy_input();
        }
        let input = *self.input.take()?.downcast().ok()?;
        let context = Context { id: self.call.id(), name: T::NAME, observers: self.observers };
        self.stage = Stage::Interrupted(Interruption::Cancelled);
        Some(T::call(input, state, context).await)
    }

    fn copy_input(&mut self) {
        let (remember, input) = (self.tables.node(self.tool()).remember, self.input.as_deref());
        let copy = catch(|| (remember?.copy_input)(input?));
        self.extras.get_or_insert_default().input = copy.flatten();
    }

    /// Takes what the body returned. `write` makes the text of an output, and tells if it is a string.
    #[inline]
    pub(crate) fn finish<T: Handler>(
        &mut self,
        result: &Result<T::Output, T::Error>,
        write: impl FnOnce(&T::Output, &mut String) -> Option<bool>,
    ) {
        let output = match result {
            Ok(output) => output,
            Err(error) => {
                let chain = T::ERROR_TEXT.and_then(|text| text(error));
                (self.text, self.stage) =
                    (chain.unwrap_or_else(|| error.to_string()), Stage::Failed);
                return;
            }
        };
        if self.tables.node(self.tool()).output_matters {
            self.read_output(output);
        }
        let unwritable = Stage::Interrupted(Interruption::Unwritable);
        let collector = Collector::start();
        self.stage =
            write(output, &mut self.text).map_or(unwritable, |string| Stage::Succeeded { string });
        if let Some(media) = collector.finish() {
            self.attach(media);
        }
        if is_mcp_result::<T::Output>() {
            self.read_mcp_result();
        }
    }

    fn read_mcp_result(&mut self) {
        if !matches!(self.stage, Stage::Succeeded { .. }) || !self.text.starts_with('{') {
            return;
        }
        let Some(result) = crate::json::value(&self.text) else {
            self.stage = Stage::Interrupted(Interruption::Unreadable);
            return;
        };
        let Plain { is_error, text, is_json, media } = Plain::of(&result);
        self.stage = if is_error { Stage::Failed } else { Stage::Succeeded { string: !is_json } };
        self.attach(media);
        let whole = std::mem::replace(&mut self.text, text);
        self.extras.get_or_insert_default().mcp_result = Some(whole);
    }

    /// The JSON of the `CallToolResult` that the tool returned, if it returned one.
    #[cfg(feature = "mcp")]
    pub(crate) fn mcp_result(&self) -> Option<&str> {
        self.extras.as_ref()?.mcp_result.as_deref()
    }

    #[cold]
    pub(super) fn attach(&mut self, media: Vec<Media>) {
        self.extras.get_or_insert_default().media = (!media.is_empty()).then(|| Arc::new(media));
    }

    fn read_output(&mut self, output: &dyn Any) {
        let readout = Readout::of_output(self.tables, self.tool(), output);
        self.extras.get_or_insert_default().readout = Some(readout);
    }
}
