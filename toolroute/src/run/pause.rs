//! Calls that wait: for a person's approval, or for a result from elsewhere.

use std::sync::{OnceLock, Weak};

use crate::guard::TicketRecord;
use crate::guard::admit::Concern;
use crate::guard::call::Call;
use crate::guard::state::Ticket;
use crate::guard::violation::Violation;
use crate::text::Excerpt;

/// How a call came, and how far it has got.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Attempt<'a> {
    pub(crate) route: Route,
    pub(crate) approved: bool,
    /// Warn mode has reported it.
    pub(crate) warned: bool,
    /// The `else approval` rules that its approval covers.
    pub(crate) waives: &'a [String],
    /// It is to run beside calls of these tools, and only if it passes every check outright.
    pub(crate) beside: Option<&'a [usize]>,
}

impl Attempt<'_> {
    pub(crate) const FIRST: &'static Attempt<'static> = &Attempt {
        route: Route::Dispatch,
        approved: false,
        warned: false,
        waives: &[],
        beside: None,
    };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Route {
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
    pub(super) route: Route,
    pub(super) warned: bool,
    pub(super) wait: Wait,
    /// The permit that was given out for it. If that is dropped, the call is interrupted.
    pub(super) permit: OnceLock<Weak<()>>,
}

#[derive(Debug)]
pub(super) enum Wait {
    /// With the `else approval` rules that the call breaks, and the reason for each.
    Approval(Vec<String>, Vec<Violation>),
    /// With the ticket as it is stored, which may hold keys that this router does not watch.
    Result(Ticket, TicketRecord),
}

impl Wait {
    pub(super) fn approval(concerns: impl IntoIterator<Item = Concern>) -> Self {
        let (rules, reasons) = concerns.into_iter().map(|it| (it.rule, it.violation)).unzip();
        Self::Approval(rules, reasons)
    }
}

impl Pause {
    pub(super) fn new(id: u64, call: Call<'static>, attempt: Attempt<'_>, wait: Wait) -> Self {
        Self {
            id,
            call,
            route: attempt.route,
            warned: attempt.warned,
            wait,
            permit: OnceLock::new(),
        }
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
        matches!(self.wait, Wait::Approval(..))
    }

    /// The `else approval` rules that the call breaks, to show to the person who is asked. An approval
    /// waives these and no others. There are none if only `approval` has paused the call.
    pub fn reasons(&self) -> &[Violation] {
        match &self.wait {
            Wait::Approval(_, reasons) => reasons,
            Wait::Result(..) => &[],
        }
    }

    /// A line for each of the reasons, after a line break.
    #[cfg(any(feature = "mcp", feature = "rig"))]
    pub(crate) fn describe_reasons(&self) -> String {
        let line = |it: &Violation| {
            format!(
                "\nIt breaks its `{}` rule: {}",
                it.check().unwrap_or(it.rule().as_str()),
                it.reason()
            )
        };
        self.reasons().iter().map(line).collect()
    }

    /// How the call goes on once it is approved.
    pub(super) fn approved(&self) -> Attempt<'_> {
        let waives = match &self.wait {
            Wait::Approval(rules, _) => &rules[..],
            Wait::Result(..) => &[],
        };
        Attempt { route: self.route, warned: self.warned, approved: true, waives, beside: None }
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
