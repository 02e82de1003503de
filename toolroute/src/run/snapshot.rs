//! A run as data. The types here are format version 1: change them only with a migration.

use serde::{Deserialize, Deserializer, Serialize};

use super::engine::{Attempt, Core};
use super::outcome::{Outcome, Verdict};
use super::pause::{Pause, Wait};
use super::turn::Turn;
use crate::graph::tables::Tables;
use crate::guard::call::Call;
use crate::guard::record::{FlightRecord, GuardRecord};
use crate::guard::violation::{Details, Violation};
use crate::guard::{Flight, Guard};
use crate::text::Excerpt;

const FORMAT_VERSION: u64 = 1;

/// All that a run knows, pauses included, by tool name. Options and application state are not in it.
///
/// Store it in a self-describing format, such as JSON. It is trusted data: whoever can change it
/// decides what is legal, so keep it on the server.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Snapshot(Box<Document>);

/// Why a router cannot honour a snapshot.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the snapshot cannot be resumed: {0}")]
pub struct ResumeError(String);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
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
    Result(FlightRecord),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct TurnRecord {
    calls: Vec<CallRecord>,
    outcomes: Vec<OutcomeRecord>,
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

impl<'de> Deserialize<'de> for Snapshot {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        crate::stored::read(deserializer, "snapshot", FORMAT_VERSION).map(Self)
    }
}

impl Snapshot {
    pub(super) fn of(tables: &Tables, core: &Core) -> Self {
        let pause = core.pause().map(|pause| PauseRecord {
            id: pause.id,
            call: CallRecord::of(&pause.call),
            two_phase: pause.attempt.two_phase,
            warned: pause.attempt.warned,
            wait: match &pause.wait {
                Wait::Approval => WaitRecord::Approval,
                Wait::Result(flight) => WaitRecord::Result(flight.record(tables)),
            },
        });
        let turn = core.open.as_ref().and_then(|open| open.turn.as_ref()).map(|turn| TurnRecord {
            calls: turn.calls.iter().map(CallRecord::of).collect(),
            outcomes: turn.outcomes.iter().map(OutcomeRecord::of).collect(),
        });
        Self(Box::new(Document {
            version: FORMAT_VERSION,
            router: tables.name.to_string(),
            guard: core.guard.record(tables),
            stalls: core.stalls,
            turn_counted: core.turn_counted,
            pauses: core.pauses,
            pause,
            turn,
        }))
    }

    pub(super) fn restore(self, tables: &Tables) -> Result<Core, ResumeError> {
        let Document { router, guard, stalls, turn_counted, pauses, pause, turn, .. } = *self.0;
        if router != tables.name {
            let (theirs, ours) = (Excerpt::name(&router), Excerpt::name(&tables.name));
            return Err(ResumeError(format!(
                "it is a run of the router `{theirs}`, not of `{ours}`"
            )));
        }
        let guard = Guard::restore(tables, guard).map_err(ResumeError)?;
        let mut core = Core { guard, stalls, turn_counted, pauses, open: None };
        if let Some(turn) = turn {
            let current = turn.calls.get(turn.outcomes.len());
            if current.is_none() || pause.as_ref().is_some_and(|pause| Some(&pause.call) != current)
            {
                return Err(ResumeError("its unfinished turn does not match its calls".to_owned()));
            }
            core.open().turn = Some(turn.restore());
        }
        if let Some(pause) = pause {
            let pause = pause.restore(tables)?;
            if matches!(&pause.wait, Wait::Result(flight) if !core.guard.has_begun(tables, flight))
            {
                let name = pause.call.name();
                return Err(ResumeError(format!(
                    "it waits for the result of `{name}`, which is missing from its history"
                )));
            }
            core.open().pause = Some(pause);
        }
        Ok(core)
    }
}

impl PauseRecord {
    fn restore(self, tables: &Tables) -> Result<Pause, ResumeError> {
        let Some(tool) = tables.find(&self.call.name) else {
            let name = Excerpt::name(&self.call.name);
            return Err(ResumeError(format!(
                "it is paused on `{name}`, which is no longer a tool of this router"
            )));
        };
        Ok(Pause {
            id: self.id,
            call: self.call.restore(),
            attempt: Attempt {
                two_phase: self.two_phase,
                warned: self.warned,
                ..Attempt::default()
            },
            wait: match self.wait {
                WaitRecord::Approval => Wait::Approval,
                WaitRecord::Result(keys) => Wait::Result(Flight::restore(tables, tool, keys)),
            },
            permit: None,
        })
    }
}

impl TurnRecord {
    fn restore(self) -> Turn {
        let outcomes = self
            .outcomes
            .into_iter()
            .zip(&self.calls)
            .map(|(outcome, call)| outcome.restore(call))
            .collect();
        Turn { calls: self.calls.into_iter().map(CallRecord::restore).collect(), outcomes }
    }
}

impl CallRecord {
    fn of(call: &Call<'_>) -> Self {
        Self {
            id: call.id().to_owned(),
            name: call.name().to_owned(),
            arguments: call.arguments().to_owned(),
            cut_off: call.cut_off,
            premature: call.premature,
        }
    }

    fn restore(self) -> Call<'static> {
        let mut call = Call::new(self.id, self.name, self.arguments);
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
        Outcome::new(&call.id, &call.name, self.content, verdict)
    }
}
