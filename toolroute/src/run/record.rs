//! A snapshot as it is stored. Change these types only with a new version.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::core::Core;
use super::outcome::{Outcome, Verdict};
use super::pause::{Attempt, Pause, Route, Wait};
use super::turn::{Calls, TurnLog};
use crate::graph::tables::Tables;
use crate::guard::admit::Concern;
use crate::guard::book::{Book, Settings};
use crate::guard::call::Call;
use crate::guard::spec::ToolSpec;
use crate::guard::state::Guard;
use crate::guard::violation::{Details, Violation};
use crate::guard::{GuardRecord, TicketRecord};
use crate::media::MediaRecord;
use crate::text::Excerpt;
use crate::time::Time;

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
    // The rest is since version 2.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    reasons: Vec<ReasonRecord>,
    /// When a call that waits for its result began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    began: Option<Time>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ReasonRecord {
    rule: String,
    violation: Box<Details>,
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
    /// Since version 2.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    media: Vec<MediaRecord>,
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
    pub(super) fn of(tables: &Tables, core: &Core) -> Result<Self, String> {
        // The format awaits one call at most, so permits that overlap are all saved as interrupted.
        let pause = core.pause.as_deref().filter(|_| core.beside.is_empty()).map(PauseRecord::of);
        let turn = core.turn.as_deref().map(|turn| TurnRecord::of(turn, pause.as_ref()));
        let Core { stalls, turn_counted, pauses, .. } = *core;
        let (router, guard) = (tables.name.to_string(), core.guard.record(tables)?);
        let record = Self { version: 1, router, guard, stalls, turn_counted, pauses, pause, turn };
        Ok(Self { version: record.oldest_version(), ..record })
    }

    /// The oldest format that can hold it, so that replicas of an older release can open it.
    fn oldest_version(&self) -> u64 {
        let is_new = |outcome: &OutcomeRecord| match &outcome.verdict {
            VerdictRecord::Refused(why) => why.is_new(),
            _ => !outcome.media.is_empty(),
        };
        let is_new = self.guard.is_new()
            || self
                .turn
                .as_ref()
                .is_some_and(|turn| turn.running.is_some() || turn.outcomes.iter().any(is_new))
            || self
                .pause
                .as_ref()
                .is_some_and(|pause| !pause.reasons.is_empty() || pause.began.is_some());
        if is_new { 2 } else { 1 }
    }

    /// The error completes "the snapshot cannot be resumed: …".
    pub(super) fn restore(
        self,
        tables: &Tables,
        specs: &'static [&'static ToolSpec],
    ) -> Result<Core, String> {
        let Self { router, guard, stalls, turn_counted, pauses, pause, turn, .. } = self;
        if router != tables.name {
            let (theirs, ours) = (Excerpt::name(&router), Excerpt::name(&tables.name));
            return Err(format!("it is a run of the router `{theirs}`, not of `{ours}`"));
        }
        let awaits = pause.as_ref().is_some_and(|pause| pause.wait != WaitRecord::Approval);
        let guard = Guard::restore(tables, guard, awaits)?;
        let book = Book {
            tables,
            specs,
            settings: &Settings { max_argument_bytes: usize::MAX, ..Settings::DEFAULT },
        };
        let turn = turn.map(|turn| turn.restore(pause.as_ref())).transpose()?;
        let pause = pause.map(|pause| pause.restore(&book, &guard)).transpose()?.map(Arc::new);
        Ok(Core { guard, stalls, turn_counted, pauses, pause, beside: Vec::new(), turn })
    }
}

impl PauseRecord {
    fn of(pause: &Pause) -> Self {
        let reason = |(rule, why): (&String, &Violation)| ReasonRecord {
            rule: rule.clone(),
            violation: why.0.clone(),
        };
        let (wait, reasons, began) = match &pause.wait {
            Wait::Approval(rules, why) => {
                (WaitRecord::Approval, rules.iter().zip(why).map(reason).collect(), None)
            }
            Wait::Result(ticket, keys) => {
                (WaitRecord::Result(keys.clone()), Vec::new(), ticket.began())
            }
        };
        let (call, two_phase) = (CallRecord::of(pause.call().into()), pause.route == Route::Permit);
        Self { id: pause.id, call, two_phase, warned: pause.warned, wait, reasons, began }
    }

    fn restore(self, book: &Book<'_>, guard: &Guard) -> Result<Pause, String> {
        let (call, name) = (self.call.restore(), Excerpt::name(&self.call.name));
        if book.tables.find(call.name()).is_none() {
            return Err(format!(
                "it is paused on `{name}`, which is no longer a tool of this router"
            ));
        }
        let concern =
            |it: ReasonRecord| Concern { rule: it.rule, violation: Violation(it.violation) };
        let wait = match self.wait {
            WaitRecord::Approval => Wait::approval(self.reasons.into_iter().map(concern)),
            WaitRecord::Result(keys) => {
                let missing = || {
                    format!(
                        "it waits for the result of `{name}`, which is missing from its history"
                    )
                };
                Wait::Result(
                    guard.restore_ticket(book, &call, &keys, self.began).ok_or_else(missing)?,
                    keys,
                )
            }
        };
        let route = if self.two_phase { Route::Permit } else { Route::Dispatch };
        let attempt = Attempt { route, warned: self.warned, ..*Attempt::FIRST };
        Ok(Pause::new(self.id, call.into_owned(), attempt, wait))
    }
}

impl TurnRecord {
    /// The turn has its calls as they were sent. Outcomes have the mended name, and the pause the mended call.
    fn of(turn: &TurnLog, pause: Option<&PauseRecord>) -> Self {
        let mut calls: Vec<_> = turn.calls.from(0).map(CallRecord::of).collect();
        for (call, outcome) in calls.iter_mut().zip(turn.outcomes()) {
            outcome.name().clone_into(&mut call.name);
        }
        if let Some((call, pause)) = calls.get_mut(turn.done()).zip(pause) {
            call.clone_from(&pause.call);
        }
        let outcomes = turn.outcomes().map(OutcomeRecord::of).collect();
        Self { calls, outcomes, running: (turn.running != 1).then_some(turn.running) }
    }

    fn restore(self, pause: Option<&PauseRecord>) -> Result<Box<TurnLog>, String> {
        let (done, running) = (self.outcomes.len(), self.running.unwrap_or(1));
        if done.saturating_add(running) > self.calls.len()
            || pause.is_some_and(|pause| Some(&pause.call) != self.calls.get(done))
        {
            return Err("its unfinished turn does not match its calls".to_owned());
        }
        let mut turn = TurnLog::new(Calls::of(self.calls.iter().map(CallRecord::restore)));
        turn.running = running;
        for (outcome, call) in self.outcomes.into_iter().zip(&self.calls) {
            turn.push(outcome.restore(call)?);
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
            Verdict::Succeeded { string: false, .. } => VerdictRecord::Succeeded,
            Verdict::Succeeded { string: true, .. } => VerdictRecord::SucceededWithString,
            Verdict::Failed => VerdictRecord::Failed,
            // A turn never keeps a pending outcome.
            Verdict::Interrupted | Verdict::Pending => VerdictRecord::Interrupted,
            Verdict::Refused(violation) => VerdictRecord::Refused(violation.0.clone()),
        };
        let media = outcome.media().iter().map(MediaRecord::of).collect();
        Self { content: outcome.content().to_owned(), verdict, media }
    }

    fn restore(self, call: &CallRecord) -> Result<Outcome, String> {
        let media: Vec<_> =
            self.media.into_iter().map(MediaRecord::restore).collect::<Result<_, _>>()?;
        let media = (!media.is_empty()).then(|| Arc::new(media));
        let verdict = match self.verdict {
            VerdictRecord::Succeeded => Verdict::Succeeded { string: false, media },
            VerdictRecord::SucceededWithString => Verdict::Succeeded { string: true, media },
            VerdictRecord::Failed => Verdict::Failed,
            VerdictRecord::Interrupted => Verdict::Interrupted,
            VerdictRecord::Refused(details) => Verdict::Refused(Violation(details)),
        };
        Ok(Outcome::new(&call.restore(), self.content, verdict))
    }
}
