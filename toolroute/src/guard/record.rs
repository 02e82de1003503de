//! The guard's part of a snapshot: its state by tool name and key path, and the way back.
//!
//! The router may have changed in between. Whatever the record does not know counts against a call
//! and never for it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::history::{Count, is_zero, recorded};
use super::keys::{Keys, Learned};
use super::{Flight, Guard};
use crate::graph::tables::{Kind, Tables};
use crate::text::Excerpt;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GuardRecord {
    /// Written even when `null`, and demanded: a lost position must not pass for the start.
    #[serde(deserialize_with = "Option::deserialize")]
    position: Option<String>,
    finished: bool,
    #[serde(deserialize_with = "Option::deserialize")]
    narrowed: Option<Vec<String>>,
    /// The last result was matched against a `narrow`, which tells "no arm matched" from "no such rule yet".
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    narrow_checked: bool,
    /// Only the tools that may have had an effect.
    tools: BTreeMap<String, ToolRecord>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ToolRecord {
    /// `None` if no rule counted this tool.
    calls: Option<Count>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    keys: BTreeMap<String, SourceRecord>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SourceRecord {
    #[serde(default, skip_serializing_if = "is_zero")]
    unknown: u32,
    values: BTreeMap<String, Count>,
}

/// The keys of a call in flight, by path.
pub(crate) type FlightRecord = BTreeMap<String, String>;

impl Guard {
    pub(crate) fn record(&self, tables: &Tables) -> GuardRecord {
        let history = self.history();
        let name = |tool: usize| tables.name_of(tool).to_owned();
        let mut values = vec![BTreeMap::new(); tables.sources.len()];
        for (key, sightings) in &history.values {
            for (source, count) in &sightings.0 {
                values[*source].insert(key.as_str().to_owned(), *count);
            }
        }
        let mut tools = history.foreign.clone();
        for tool in (0..tables.len()).filter(|&tool| self.is_touched(tool)) {
            let calls = tables.node(tool).counted.then(|| history.tool(tool));
            let keys = recorded(tables, tool).map(|source| {
                let record = SourceRecord {
                    unknown: history.source(source).unknown,
                    values: std::mem::take(&mut values[source]),
                };
                (tables.path_of(source).to_owned(), record)
            });
            let keys: BTreeMap<_, _> = keys.collect();
            // An edited snapshot can hold keys or a position with no calls, and the run acts on them.
            let is_blank = keys.values().all(|record| *record == SourceRecord::default());
            if calls != Some(Count::default()) || !is_blank || tool == self.position {
                tools.insert(name(tool), ToolRecord { calls, keys });
            }
        }
        GuardRecord {
            position: self.position(tables).map(str::to_owned),
            finished: self.finished,
            narrowed: self.narrowed().map(|left| left.iter().map(|&tool| name(tool)).collect()),
            narrow_checked: tables.node(self.position).narrow.is_some(),
            tools,
        }
    }

    /// The error completes "the snapshot cannot be resumed: …".
    pub(crate) fn restore(tables: &Tables, record: GuardRecord) -> Result<Self, String> {
        let mut guard = Self::new(tables);
        if let Some(name) = &record.position {
            let stands_on =
                |what: &str| format!("it stands on `{}`, which {what}", Excerpt::name(name));
            guard.position =
                tables.find(name).ok_or_else(|| stands_on("is no longer a tool of this router"))?;
            if tables.node(guard.position).kind == Kind::Anytime {
                return Err(stands_on("is now an `anytime` tool"));
            }
            if !record.tools.contains_key(name) {
                return Err(stands_on("is missing from its history"));
            }
        }
        guard.finished = record.finished || tables.node(guard.position).kind == Kind::Terminal;
        if let Some(left) = record.narrowed {
            guard.memory().narrowed =
                Some(left.iter().filter_map(|name| tables.find(name)).collect());
        } else if !record.narrow_checked
            && let Some(left) = Learned::nothing(tables, guard.position).narrowed
        {
            guard.memory().narrowed = Some(left);
        }
        for (name, record) in record.tools {
            match tables.find(&name) {
                Some(tool) => guard.restore_tool(tables, tool, record),
                None => drop(guard.memory().history.foreign.insert(name, record)),
            }
        }
        Ok(guard)
    }

    /// Whether the history knows of this call. If not, its success would be left out of the next record.
    pub(crate) fn has_begun(&self, tables: &Tables, flight: &Flight) -> bool {
        self.is_touched(flight.tool)
            && (!tables.node(flight.tool).counted || self.history().tool(flight.tool).unsettled > 0)
    }

    fn restore_tool(&mut self, tables: &Tables, tool: usize, mut record: ToolRecord) {
        self.set_touched(tool, true);
        if !tables.node(tool).counted {
            return;
        }
        let uncounted = Count { succeeded: (tool == self.position).into(), unsettled: u32::MAX };
        let calls = record.calls.unwrap_or(uncounted);
        let history = &mut self.memory().history;
        *history.tool_mut(tables, tool) = calls;
        for source in recorded(tables, tool) {
            let unrecorded = || SourceRecord { unknown: calls.at_most(), values: BTreeMap::new() };
            let record = record.keys.remove(tables.path_of(source)).unwrap_or_else(unrecorded);
            history.source_mut(tables, source).unknown = record.unknown;
            for (key, stored) in record.values {
                history.update(tables, source, &key.into(), |count| *count = stored);
            }
        }
    }
}

impl Flight {
    pub(crate) fn record(&self, tables: &Tables) -> FlightRecord {
        let keys =
            recorded(tables, self.tool).filter_map(|source| Some((source, self.keys.get(source)?)));
        keys.map(|(source, key)| (tables.path_of(source).to_owned(), key.as_str().to_owned()))
            .collect()
    }

    pub(crate) fn restore(tables: &Tables, tool: usize, mut record: FlightRecord) -> Self {
        let keys = recorded(tables, tool)
            .filter_map(|source| Some((source, record.remove(tables.path_of(source))?.into())));
        Self { tool, keys: Keys(keys.collect()), first: false }
    }
}
