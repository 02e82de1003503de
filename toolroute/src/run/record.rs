//! A snapshot as it is stored. Change these types only with a new version.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::core::Core;
use super::outcome::{Outcome, Verdict};
use super::pause::{Attempt, Pause, Route, Wait};
use super::turn::{Calls, Turn};
use crate::graph::tables::Tables;
use crate::guard::call::Call;
use crate::guard::state::Guard;
use crate::guard::violation::{Details, Violation};
use crate::guard::{GuardRecord, TicketRecord};
use crate::text::Excerpt;

pub(super) const NEWEST_VERSION: u64 = 2;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RunRecord {
    version: u64,
    router: String,
    guard: GuardRecord,
    stalls: u32,
    turn_counted: bool,
    pauses: u64,
    #[serde(deserialize_with = "Option::deserialize")]
    pause: Option<PauseRecord>,
    #[serde(deserialize_with = "Option::deserialize")]
    turn: Option<TurnRecord>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PauseRecord {
    id: u64,
    call: CallRecord,
    two_phase: bool,
    warned: bool,
    wait: WaitRecord,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum WaitRecord {
    Approval,
    Result(TicketRecord),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct TurnRecord {
    calls: Vec<CallRecord>,
    outcomes: Vec<OutcomeRecord>,
    /// How many of the calls after those may have started, if not one. Since version 2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    running: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct CallRecord {
    id: String,
    name: String,
    arguments: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    cut_off: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    premature: bool,
}

/// The outcome of the call at the same place in the turn.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct OutcomeRecord {
    content: String,
    verdict: VerdictRecord,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum VerdictRecord {
    Succeeded,
    SucceededWithString,
    Failed,
    Interrupted,
    Refused(Box<Details>),
}

impl RunRecord {
    pub(super) fn of(tables: &Tables, core: &Core) -> Self {
        let pause = core.pause.as_ref().map(|pause| PauseRecord {
            id: pause.id,
            call: CallRecord::of(pause.call().into()),
            two_phase: pause.attempt.route == Route::Permit,
            warned: pause.attempt.warned,
            wait: match &pause.wait {
                Wait::Approval => WaitRecord::Approval,
                Wait::Result(_, keys) => WaitRecord::Result(keys.clone()),
            },
        });
        let turn = core.turn.as_ref().map(|turn| TurnRecord {
            calls: turn.calls.from(0).map(CallRecord::of).collect(),
            outcomes: turn.outcomes().map(OutcomeRecord::of).collect(),
            running: (turn.running != 1).then_some(turn.running),
        });
        let Core { stalls, turn_counted, pauses, .. } = *core;
        let (router, guard) = (tables.name.to_string(), core.guard.record(tables));
        let record = Self { version: 1, router, guard, stalls, turn_counted, pauses, pause, turn };
        Self { version: record.oldest_version(), ..record }
    }

    /// The oldest format that can hold it, so that replicas of an older release can open it.
    fn oldest_version(&self) -> u64 {
        if self.turn.as_ref().is_some_and(|turn| turn.running.is_some()) { 2 } else { 1 }
    }

    /// The error completes "the snapshot cannot be resumed: …".
    pub(super) fn restore(self, tables: &Tables) -> Result<Core, String> {
        let Self { router, guard, stalls, turn_counted, pauses, pause, turn, .. } = self;
        if router != tables.name {
            let (theirs, ours) = (Excerpt::name(&router), Excerpt::name(&tables.name));
            return Err(format!("it is a run of the router `{theirs}`, not of `{ours}`"));
        }
        let guard = Guard::restore(tables, guard)?;
        let turn = turn.map(|turn| turn.restore(pause.as_ref())).transpose()?;
        let pause = pause.map(|pause| pause.restore(tables, &guard)).transpose()?.map(Arc::new);
        Ok(Core { guard, stalls, turn_counted, pauses, pause, turn })
    }
}

impl PauseRecord {
    fn restore(self, tables: &Tables, guard: &Guard) -> Result<Pause, String> {
        let name = Excerpt::name(&self.call.name);
        let tool = tables.find(&self.call.name);
        let tool = tool.ok_or_else(|| {
            format!("it is paused on `{name}`, which is no longer a tool of this router")
        })?;
        let wait = match self.wait {
            WaitRecord::Approval => Wait::Approval,
            WaitRecord::Result(keys) => {
                let missing = || {
                    format!(
                        "it waits for the result of `{name}`, which is missing from its history"
                    )
                };
                Wait::Result(
                    guard.restore_ticket(tables, tool, keys.clone()).ok_or_else(missing)?,
                    keys,
                )
            }
        };
        let route = if self.two_phase { Route::Permit } else { Route::Dispatch };
        let attempt = Attempt { route, warned: self.warned, ..Attempt::default() };
        Ok(Pause::new(self.id, self.call.restore().into_owned(), attempt, wait))
    }
}

impl TurnRecord {
    fn restore(self, pause: Option<&PauseRecord>) -> Result<Turn, String> {
        let (done, running) = (self.outcomes.len(), self.running.unwrap_or(1));
        if done.saturating_add(running) > self.calls.len()
            || pause.is_some_and(|pause| Some(&pause.call) != self.calls.get(done))
        {
            return Err("its unfinished turn does not match its calls".to_owned());
        }
        let mut turn =
            Turn { running, ..Turn::new(Calls::of(self.calls.iter().map(CallRecord::restore))) };
        for (outcome, call) in self.outcomes.into_iter().zip(&self.calls) {
            turn.push(outcome.restore(call));
        }
        Ok(turn)
    }
}

impl CallRecord {
    fn of(call: Call<'_>) -> Self {
        Self {
            id: call.id().to_owned(),
            name: call.name().to_owned(),
            arguments: call.arguments().to_owned(),
            cut_off: call.cut_off,
            premature: call.premature,
        }
    }

    fn restore(&self) -> Call<'_> {
        let mut call = Call::new(&*self.id, &*self.name, &*self.arguments);
        (call.cut_off, call.premature) = (self.cut_off, self.premature);
        call
    }
}

impl OutcomeRecord {
    fn of(outcome: &Outcome) -> Self {
        let verdict = match &outcome.verdict {
            Verdict::Succeeded { string: false } => VerdictRecord::Succeeded,
            Verdict::Succeeded { string: true } => VerdictRecord::SucceededWithString,
            Verdict::Failed => VerdictRecord::Failed,
            // A turn never keeps a pending outcome.
            Verdict::Interrupted | Verdict::Pending => VerdictRecord::Interrupted,
            Verdict::Refused(violation) => VerdictRecord::Refused(violation.0.clone()),
        };
        Self { content: outcome.content().to_owned(), verdict }
    }

    fn restore(self, call: &CallRecord) -> Outcome {
        let verdict = match self.verdict {
            VerdictRecord::Succeeded => Verdict::Succeeded { string: false },
            VerdictRecord::SucceededWithString => Verdict::Succeeded { string: true },
            VerdictRecord::Failed => Verdict::Failed,
            VerdictRecord::Interrupted => Verdict::Interrupted,
            VerdictRecord::Refused(details) => Verdict::Refused(Violation(details)),
        };
        Outcome::new(&call.restore(), self.content, verdict)
    }
}
