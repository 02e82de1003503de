//! Replays a recorded conversation against a router, without running any tool.
//!
//! An audit follows what did happen, as warn mode would: a call that breaks a rule is reported, and
//! if it succeeded it still counts. Gates and approval leave no trace in a log, and are not checked.
//!
//! ```
//! use toolroute::audit::{Record, audit};
//! use toolroute::{Call, Rule, router, tool};
//!
//! #[tool(next = [Commit])]
//! fn review() {}
//!
//! #[tool(next = [])]
//! fn commit() {}
//!
//! router! { CodeReview { tools = [Review, Commit] } }
//!
//! let findings = audit(&CodeReview, [
//!     Record::failed(Call::new("1", "review", "{}")),
//!     Record::succeeded(Call::new("2", "commit", "{}"), "done"),
//! ]);
//! assert_eq!((findings[0].call(), findings[0].violation().rule()), (1, Rule::Order));
//! ```

use std::borrow::Cow;
use std::time::SystemTime;

use serde::Serialize;

use crate::guard::admit::{Concern, Leniency, Request};
use crate::guard::book::{Book, Settings};
use crate::guard::call::Call;
use crate::guard::ending::{Ending, Product};
use crate::guard::state::Guard;
use crate::guard::violation::Violation;
use crate::run::policy::Policy;
use crate::time::{Clock, Time};

/// One call of a recorded conversation, with how it ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record<'a> {
    /// `None` for the final answer.
    call: Option<(Call<'a>, Fate<'a>)>,
    time: Option<SystemTime>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Fate<'a> {
    Succeeded(Cow<'a, str>),
    Failed,
    Refused,
    Unanswered,
}

impl<'a> Record<'a> {
    /// A call that returned this text. Text that is not JSON is a plain string.
    pub fn succeeded(call: Call<'a>, result: impl Into<Cow<'a, str>>) -> Self {
        Self { call: Some((call, Fate::Succeeded(result.into()))), time: None }
    }

    /// A call that returned an error.
    pub fn failed(call: Call<'a>) -> Self {
        Self { call: Some((call, Fate::Failed)), time: None }
    }

    /// A call that was refused. It never started, so it is no attempt, and spoils no `since`.
    pub fn refused(call: Call<'a>) -> Self {
        Self { call: Some((call, Fate::Refused)), time: None }
    }

    /// A call with no recorded result. It counts as interrupted.
    pub fn unanswered(call: Call<'a>) -> Self {
        Self { call: Some((call, Fate::Unanswered)), time: None }
    }

    /// The model's final answer, which is checked against `must_call`.
    pub fn final_answer() -> Self {
        Self { call: None, time: None }
    }

    /// Says when the call was made. Without that, a call under a rule with `within` is reported.
    #[must_use]
    pub fn at(self, time: SystemTime) -> Self {
        Self { time: Some(time), ..self }
    }

    /// The call, to read or to respell before it is judged. A final answer has none.
    // Only for the command, which is pinned to this version.
    #[doc(hidden)]
    pub fn call_mut(&mut self) -> Option<&mut Call<'a>> {
        self.call.as_mut().map(|(call, _)| call)
    }
}

/// A recorded call that broke a rule.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Finding {
    call: usize,
    violation: Violation,
}

impl Finding {
    /// How many calls came before it in the conversation.
    pub fn call(&self) -> usize {
        self.call
    }

    /// The first rule that it broke, or one that would have asked for approval.
    pub fn violation(&self) -> &Violation {
        &self.violation
    }
}

/// All that an audit found in one conversation.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Report {
    violations: Vec<Finding>,
    approvals: Vec<Finding>,
}

impl Report {
    /// The calls that would have been refused.
    pub fn violations(&self) -> &[Finding] {
        &self.violations
    }

    /// Each `else approval` rule that one of the other calls broke. A log does not show whether a
    /// person approved, so these are no violations.
    pub fn approvals(&self) -> &[Finding] {
        &self.approvals
    }
}

/// The calls of one conversation that break the rules of a router or a [`Graph`](crate::Graph).
pub fn audit<'a, P: Policy>(
    policy: &P,
    records: impl IntoIterator<Item = Record<'a>>,
) -> Vec<Finding> {
    report(policy, records).violations
}

/// [`audit`], and beside its findings the calls that would have paused for an `else approval`.
pub fn report<'a, P: Policy>(policy: &P, records: impl IntoIterator<Item = Record<'a>>) -> Report {
    let mut auditor = Auditor::new(policy);
    records.into_iter().for_each(|record| auditor.push(record));
    auditor.report
}

/// [`report`] for a conversation that comes one record at a time.
// Only for the command, which is pinned to this version.
#[doc(hidden)]
pub struct Auditor<'p, P> {
    policy: &'p P,
    guard: Guard,
    calls: usize,
    report: Report,
}

impl<'p, P: Policy> Auditor<'p, P> {
    /// Starts a conversation.
    pub fn new(policy: &'p P) -> Self {
        Self { policy, guard: Guard::new(policy.tables()), calls: 0, report: Report::default() }
    }

    /// Replays the next record.
    pub fn push(&mut self, Record { call, time }: Record<'_>) {
        let Self { policy, guard, calls, report } = self;
        let clock = Clock::Stopped(time.and_then(Time::of));
        let settings = Settings {
            max_argument_bytes: usize::MAX,
            max_keys: usize::MAX,
            clock,
            ..Settings::DEFAULT
        };
        let book = Book { tables: policy.tables(), specs: P::SPECS, settings: &settings };
        let verdict = match &call {
            Some((call, fate)) => replay(guard, &book, call, fate),
            None => match guard.check_finish(book.tables) {
                Ok(()) => Ok(Vec::new()),
                Err(breach) => Err(guard.violation(&book, breach, Violation::FINAL_ANSWER)),
            },
        };
        let finding = |violation| Finding { call: *calls, violation };
        match verdict {
            Ok(concerns) => {
                report.approvals.extend(concerns.into_iter().map(|it| finding(it.violation)))
            }
            Err(violation) => report.violations.push(finding(violation)),
        }
        *calls += usize::from(call.is_some());
    }

    /// What has been found so far.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

fn replay(
    guard: &mut Guard,
    book: &Book<'_>,
    call: &Call<'_>,
    fate: &Fate<'_>,
) -> Result<Vec<Concern>, Violation> {
    let mut input = None;
    let mut request = Request::new(call, &mut input, Leniency::All);
    let ticket = guard
        .admit(book, &mut request)
        .map_err(|breach| guard.violation(book, breach, call.name()))?;
    let remarks = request.remarks.unwrap_or_default();
    let input = input.as_deref().map(|input| input as _);
    let ending = match fate {
        Fate::Succeeded(text) => {
            Ending::Succeeded(&Product { text, is_string: false, input, readout: None })
        }
        Fate::Failed => Ending::Failed,
        Fate::Refused => Ending::NotStarted,
        Fate::Unanswered => Ending::Interrupted,
    };
    guard.settle(book, &ticket, ending);
    remarks.excused.map_or(Ok(remarks.concerns), Err)
}
