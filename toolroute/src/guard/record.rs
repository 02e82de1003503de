//! The guard's part of a snapshot, by tool name and key path. Change it only with a new version.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use serde_json::Value;

use super::rules::count::{Count, is_zero};
use super::tally::Effect;
use crate::time::Time;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GuardRecord {
    /// Written even when `null`, and demanded: a lost position must not pass for the start.
    #[serde(deserialize_with = "Option::deserialize")]
    pub(super) position: Option<String>,
    pub(super) finished: bool,
    #[serde(deserialize_with = "Option::deserialize")]
    pub(super) narrowed: Option<Vec<String>>,
    /// The last result was matched against a `narrow`, which tells "no arm matched" from "no such rule yet".
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) narrow_checked: bool,
    /// Only the tools that may have had an effect.
    pub(super) tools: BTreeMap<String, ToolRecord>,
    // The rest is since version 2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) step: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) time: Option<Time>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) memory: Option<MemoryRecord>,
}

/// A field of its own tells a memory that is `null` from none.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MemoryRecord {
    #[serde(deserialize_with = "Value::deserialize")]
    pub(super) value: Value,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ToolRecord {
    /// `None` if no rule counted this tool.
    pub(super) calls: Option<Count>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) keys: BTreeMap<String, CountsRecord>,
    /// All other registers. Since version 2.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) registers: BTreeMap<String, RegisterRecord>,
}

/// Each kind of rule has its own form for a tally.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RegisterRecord {
    pub(super) rest: Value,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) values: BTreeMap<String, Value>,
    /// The calls that were made under a router without this register, and those of them that failed.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(super) missed: u32,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(super) missed_failures: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CountsRecord {
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(super) unknown: u32,
    pub(super) values: BTreeMap<String, Count>,
}

/// The keys of a call that waits for its result, by path.
pub(crate) type TicketRecord = BTreeMap<String, String>;

/// A tool's calls under a router that does not watch all of its record.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Missed {
    calls: Count,
    failures: u32,
}

impl Missed {
    pub(super) fn begin(&mut self) {
        self.calls.unsettled = self.calls.unsettled.saturating_add(1);
    }

    /// A call that is cleared may be from before the resume, so it stays.
    pub(super) fn end(&mut self, effect: Effect) {
        let is_over = !matches!(effect, Effect::Interrupted | Effect::Cleared);
        self.calls.unsettled = self.calls.unsettled.saturating_sub(is_over.into());
        self.calls.succeeded =
            self.calls.succeeded.saturating_add((effect == Effect::Succeeded).into());
        self.failures = self.failures.saturating_add((effect == Effect::Failed).into());
    }
}

impl ToolRecord {
    pub(super) fn miss(&mut self, Missed { calls: missed, failures }: Missed) {
        self.calls = self.calls.map(|calls| calls.plus(&missed));
        for counts in self.keys.values_mut() {
            counts.unknown = counts.unknown.saturating_add(missed.at_most());
        }
        for register in self.registers.values_mut() {
            register.missed = register.missed.saturating_add(missed.at_most());
            register.missed_failures = register.missed_failures.saturating_add(failures);
        }
    }
}

impl GuardRecord {
    /// Whether it holds what version 1 has no place for.
    pub(crate) fn is_new(&self) -> bool {
        self.step.is_some() || self.time.is_some() || self.memory.is_some()
    }
}
