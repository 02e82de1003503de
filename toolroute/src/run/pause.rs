//! Calls that wait: for a person's approval, or for a result from elsewhere.

use std::sync::{OnceLock, Weak};

use crate::guard::TicketRecord;
use crate::guard::call::Call;
use crate::guard::state::Ticket;
use crate::text::Excerpt;

/// How a call came, and how far it has got.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Attempt {
    pub(crate) route: Route,
    pub(crate) approved: bool,
    /// Warn mode has reported it.
    pub(crate) warned: bool,
    /// It is to run beside other calls, and only if it passes every check outright.
    pub(crate) in_group: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Route {
    #[default]
    Dispatch,
    /// The application runs the tool.
    Permit,
    /// It is typed, and cannot pause.
    Step,
}

/// The call that a [paused](crate::Status::Paused) run waits on. Until it is answered, every other
/// call is refused.
#[derive(Debug)]
pub struct Pause {
    pub(super) id: u64,
    pub(super) call: Call<'static>,
    pub(super) attempt: Attempt,
    pub(super) wait: Wait,
    /// The permit that was given out for it. If that is dropped, the call is interrupted.
    pub(super) permit: OnceLock<Weak<()>>,
}

#[derive(Debug)]
pub(super) enum Wait {
    Approval,
    /// With the ticket as it is stored, which may hold keys that this router does not watch.
    Result(Ticket, TicketRecord),
}

impl Pause {
    pub(super) fn new(id: u64, call: Call<'static>, attempt: Attempt, wait: Wait) -> Self {
        Self { id, call, attempt, wait, permit: OnceLock::new() }
    }

    /// What to answer it by. No two pauses of a run share one, so a repeated answer cannot reach
    /// the next call.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The call, exactly as it will run.
    pub fn call(&self) -> &Call<'static> {
        &self.call
    }

    /// Whether it waits for [`approve`](crate::Run::approve) or [`deny`](crate::Run::deny). If not, it waits for
    /// its result: [`supply`](crate::Run::supply).
    pub fn needs_approval(&self) -> bool {
        matches!(self.wait, Wait::Approval)
    }

    pub(super) fn waits_for(&self) -> &'static str {
        if self.needs_approval() { "approval" } else { "its result" }
    }

    pub(crate) fn describe(&self) -> String {
        format!("`{}` is waiting for {}", Excerpt::name(self.call.name()), self.waits_for())
    }

    pub(super) fn is_abandoned(&self) -> bool {
        self.permit.get().is_some_and(|permit| permit.strong_count() == 0)
    }
}

/// An answer or a permit that the run is not waiting for. The run is unchanged.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct AnswerError(pub(crate) String);
