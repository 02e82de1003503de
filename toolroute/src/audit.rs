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

use serde::Serialize;

use crate::guard::admit::{Leniency, Request};
use crate::guard::book::{Book, Settings};
use crate::guard::call::Call;
use crate::guard::settle::{Ending, Product};
use crate::guard::state::Guard;
use crate::guard::violation::Violation;
use crate::run::policy::Policy;

/// One call of a recorded conversation, with how it ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record<'a>(Option<(Call<'a>, Fate<'a>)>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Fate<'a> {
    Succeeded(Cow<'a, str>),
    Failed,
    Unanswered,
}

impl<'a> Record<'a> {
    /// A call that returned this text. Text that is not JSON is a plain string.
    pub fn succeeded(call: Call<'a>, result: impl Into<Cow<'a, str>>) -> Self {
        Self(Some((call, Fate::Succeeded(result.into()))))
    }

    /// A call that returned an error, or was refused.
    pub fn failed(call: Call<'a>) -> Self {
        Self(Some((call, Fate::Failed)))
    }

    /// A call with no recorded result. It counts as interrupted.
    pub fn unanswered(call: Call<'a>) -> Self {
        Self(Some((call, Fate::Unanswered)))
    }

    /// The model's final answer, which is checked against `must_call`.
    pub fn final_answer() -> Self {
        Self(None)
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

    /// The first rule that it broke.
    pub fn violation(&self) -> &Violation {
        &self.violation
    }
}

/// The calls of one conversation that break the rules of a router or a [`Graph`](crate::Graph).
pub fn audit<'a, P: Policy>(
    policy: &P,
    records: impl IntoIterator<Item = Record<'a>>,
) -> Vec<Finding> {
    let settings =
        Settings { max_argument_bytes: usize::MAX, max_keys: usize::MAX, ..Settings::DEFAULT };
    let book = Book { tables: policy.tables(), specs: P::SPECS, settings: &settings };
    let (mut guard, mut calls, mut findings) = (Guard::new(book.tables), 0, Vec::new());
    for Record(record) in records {
        let violation = match &record {
            Some((call, fate)) => replay(&mut guard, &book, call, fate),
            None => {
                let breach = guard.check_finish(book.tables).err();
                breach.map(|breach| guard.violation(&book, breach, Violation::FINAL_ANSWER))
            }
        };
        findings.extend(violation.map(|violation| Finding { call: calls, violation }));
        calls += usize::from(record.is_some());
    }
    findings
}

fn replay(
    guard: &mut Guard,
    book: &Book<'_>,
    call: &Call<'_>,
    fate: &Fate<'_>,
) -> Option<Violation> {
    let mut request = Request::new(call, Leniency::All);
    let ticket = match guard.admit(book, &mut request) {
        Ok(ticket) => ticket,
        Err(breach) => return Some(guard.violation(book, breach, call.name())),
    };
    let ending = match fate {
        Fate::Succeeded(text) => Ending::Succeeded(Product { text, readout: None }),
        Fate::Failed => Ending::Failed,
        Fate::Unanswered => Ending::Interrupted,
    };
    guard.settle(book, &ticket, ending);
    request.waived
}
