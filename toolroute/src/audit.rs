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

use crate::graph::tables::Tables;
use crate::guard::call::Call;
use crate::guard::violation::{Breach, Violation};
use crate::guard::{Flight, Guard};
use crate::platform::build_router_version;
use crate::run::spec::{ToolSpec, learn_from_text, parse_input, read_keys};
use crate::run::tool::Policy;

/// One call of a recorded conversation, with how it ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record<'a>(Option<(Call<'a>, Ending<'a>)>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Ending<'a> {
    Succeeded(Cow<'a, str>),
    Failed,
    Unanswered,
}

impl<'a> Record<'a> {
    /// A call that returned this text. Text that is not JSON is a plain string.
    pub fn succeeded(call: Call<'a>, result: impl Into<Cow<'a, str>>) -> Self {
        Self(Some((call, Ending::Succeeded(result.into()))))
    }

    /// A call that returned an error, or was refused.
    pub fn failed(call: Call<'a>) -> Self {
        Self(Some((call, Ending::Failed)))
    }

    /// A call with no recorded result. It counts as interrupted.
    pub fn unanswered(call: Call<'a>) -> Self {
        Self(Some((call, Ending::Unanswered)))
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
    let tables = policy.tables();
    let mut replay = Replay {
        tables,
        specs: P::SPECS,
        guard: Guard::new(tables),
        calls: 0,
        findings: Vec::new(),
    };
    for record in records {
        match record.0 {
            Some((call, ending)) => replay.call(&call, &ending),
            None => replay.report(Violation::FINAL_ANSWER, replay.guard.check_finish(tables)),
        }
    }
    replay.findings
}

struct Replay<'r> {
    tables: &'r Tables,
    specs: &'static [&'static ToolSpec],
    guard: Guard,
    calls: usize,
    findings: Vec<Finding>,
}

impl Replay<'_> {
    fn call(&mut self, call: &Call<'_>, ending: &Ending<'_>) {
        match self.tables.find(call.name()) {
            Some(tool) => self.known_call(tool, call, ending),
            None => self.report(call.name(), Err(Breach::unknown_tool())),
        }
        self.calls += 1;
    }

    fn known_call(&mut self, tool: usize, call: &Call<'_>, ending: &Ending<'_>) {
        let tables = self.tables;
        let mut flight = Flight::new(tool);
        let input = parse_input(self.specs, tool, call.arguments(), usize::MAX);
        let keys = input.and_then(|input| read_keys(tables, &mut flight, &input));
        let order = match call.is_cut_off() {
            true => Err(Breach::cut_off()),
            false => self.guard.check_order(tables, tool),
        };
        self.report(
            call.name(),
            order.and(keys).and_then(|()| self.guard.check_history(tables, &flight)),
        );
        self.guard.begin(tables, &mut flight);
        match ending {
            Ending::Succeeded(text) => {
                self.guard.succeed(tables, &flight, &mut learn_from_text(tables, tool, text))
            }
            Ending::Failed => self.guard.release(tables, &flight),
            Ending::Unanswered => {}
        }
    }

    fn report(&mut self, name: &str, verdict: Result<(), Breach>) {
        if let Err(breach) = verdict {
            let violation =
                self.guard.violation(self.tables, breach, name, build_router_version(None));
            self.findings.push(Finding { call: self.calls, violation });
        }
    }
}
