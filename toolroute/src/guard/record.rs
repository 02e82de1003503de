//! The guard's part of a snapshot, by tool name and key path. Change it only with a new version.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::rules::count::{Count, is_zero};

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
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ToolRecord {
    /// `None` if no rule counted this tool.
    pub(super) calls: Option<Count>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) keys: BTreeMap<String, CountsRecord>,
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

impl ToolRecord {
    /// Adds calls that were made by a router which did not record them here.
    pub(super) fn miss(&mut self, missed: Count) {
        self.calls = self.calls.map(|calls| calls.plus(&missed));
        for counts in self.keys.values_mut() {
            counts.unknown = counts.unknown.saturating_add(missed.at_most());
        }
    }

    /// Whether it says that the tool had no effect.
    pub(super) fn is_blank(&self) -> bool {
        self.calls == Some(Count::default())
            && self.keys.values().all(|counts| *counts == CountsRecord::default())
    }
}
