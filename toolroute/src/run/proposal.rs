//! What a gate is shown.

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

use super::tool::Handler;
use crate::guard::call::Call;
use crate::platform::{AnyInput, MaybeSend};

/// A call that has passed the rules, as a [gate](crate::Options::gate) sees it.
#[derive(Clone, Copy, Debug)]
pub struct Proposal<'a> {
    id: &'a str,
    name: &'a str,
    arguments: Option<&'a str>,
    input: &'a dyn Any,
}

impl<'a> Proposal<'a> {
    pub(super) fn of(call: &'a Call<'_>, has_arguments: bool, input: &'a dyn Any) -> Self {
        let arguments = has_arguments.then(|| call.arguments());
        Self { id: call.id(), name: call.name(), arguments, input }
    }

    /// The call's id. It is empty for a typed [`Step`](crate::Step).
    pub fn id(&self) -> &'a str {
        self.id
    }

    /// The tool's name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// The input that the tool will receive, if this is a call to `T`.
    ///
    /// Decide on this: aliases, escapes and defaults have been resolved in it. A run of a bare
    /// [`Graph`](crate::Graph) has no typed inputs.
    pub fn input<T: Handler>(&self) -> Option<&'a T::Input> {
        self.input.downcast_ref().filter(|_| self.name == T::NAME)
    }

    /// The arguments as the model wrote them, or as they were [mended](crate::Options::mend). A typed [`Step`](crate::Step) has none.
    pub fn arguments(&self) -> Option<&'a str> {
        self.arguments
    }
}

/// A [`Proposal`] that an [async gate](crate::Options::gate_async) may hold across an `await`.
#[derive(Debug)]
pub struct OwnedProposal {
    call: Call<'static>,
    has_arguments: bool,
    /// The very input that the tool will receive. It goes back through the loan when this is dropped.
    input: Option<AnyInput>,
    loan: Loan,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Loan(Arc<Mutex<Option<AnyInput>>>);

impl OwnedProposal {
    pub(super) fn lend(
        call: &Call<'_>,
        has_arguments: bool,
        input: Option<AnyInput>,
    ) -> (Self, Loan) {
        let (call, loan) = (call.clone().into_owned(), Loan::default());
        (Self { call, has_arguments, input, loan: loan.clone() }, loan)
    }

    /// See [`Proposal::id`].
    pub fn id(&self) -> &str {
        self.call.id()
    }

    /// The tool's name.
    pub fn name(&self) -> &str {
        self.call.name()
    }

    /// The input that the tool will receive, if this is a call to `T`. See [`Proposal::input`].
    pub fn input<T: Handler>(&self) -> Option<&T::Input> {
        self.input.as_deref()?.downcast_ref().filter(|_| self.name() == T::NAME)
    }

    /// See [`Proposal::arguments`].
    pub fn arguments(&self) -> Option<&str> {
        self.has_arguments.then(|| self.call.arguments())
    }
}

impl Drop for OwnedProposal {
    fn drop(&mut self) {
        *self.loan.0.lock().unwrap_or_else(PoisonError::into_inner) = self.input.take();
    }
}

impl Loan {
    pub(super) fn recall(self) -> Option<AnyInput> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

/// What [`Options::gate`](crate::Options::gate) returns. The trait is there for its error message.
#[diagnostic::on_unimplemented(
    message = "`gate` needs a future that is `Send` and does not hold the call",
    label = "not such a future",
    note = "for a plain closure that returns `Result<(), String>`, use `gate_sync`",
    note = "to use the call inside `async move {{ .. }}`, use `gate_async`"
)]
pub trait GateFuture {
    /// Erases its type.
    fn boxed(self) -> crate::platform::HookFuture;
}

#[diagnostic::do_not_recommend]
impl<F: Future<Output = Result<(), String>> + MaybeSend + 'static> GateFuture for F {
    fn boxed(self) -> crate::platform::HookFuture {
        Box::pin(self)
    }
}
