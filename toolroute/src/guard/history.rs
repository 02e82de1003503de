//! What a run remembers for its rules: counts by tool and by key, never a list of calls.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::keys::Keys;
use super::record::ToolRecord;
use crate::graph::tables::Tables;
use crate::short::Short;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Count {
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) succeeded: u32,
    /// Calls that began and have not ended: they are running, or were interrupted.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) unsettled: u32,
}

pub(super) fn is_zero(count: &u32) -> bool {
    *count == 0
}

impl Count {
    /// How often the effect may have happened.
    pub(crate) fn at_most(self) -> u32 {
        self.succeeded.saturating_add(self.unsettled)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SourceState {
    /// Calls whose key here is not known. Each counts against every key, and for none.
    pub(crate) unknown: u32,
    /// Some key here has a success.
    pub(crate) succeeded: bool,
}

/// How often one key was seen at each source.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sightings(pub(super) SmallVec<[(usize, Count); 1]>);

impl Sightings {
    pub(crate) fn at(&self, source: usize) -> Count {
        let found = self.0.iter().find(|(at, _)| *at == source);
        found.map(|(_, count)| *count).unwrap_or_default()
    }
}

/// The vectors stay empty until a counted tool runs.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    tools: Vec<Count>,
    sources: Vec<SourceState>,
    pub(super) values: HashMap<Short, Sightings>,
    /// What a snapshot held about tools that this router lacks. It is written back, so that a
    /// replica with an older router does not erase it.
    pub(super) foreign: BTreeMap<String, ToolRecord>,
}

impl History {
    pub(crate) fn tool(&self, tool: usize) -> Count {
        self.tools.get(tool).copied().unwrap_or_default()
    }

    pub(crate) fn source(&self, source: usize) -> SourceState {
        self.sources.get(source).copied().unwrap_or_default()
    }

    pub(super) fn tool_mut(&mut self, tables: &Tables, tool: usize) -> &mut Count {
        self.tools.resize(tables.len(), Count::default());
        &mut self.tools[tool]
    }

    pub(super) fn source_mut(&mut self, tables: &Tables, source: usize) -> &mut SourceState {
        self.sources.resize(tables.sources.len(), SourceState::default());
        &mut self.sources[source]
    }

    /// Changes a key's count. A key with nothing left to count is dropped.
    pub(super) fn update(
        &mut self,
        tables: &Tables,
        source: usize,
        key: &Short,
        change: impl FnOnce(&mut Count),
    ) {
        let sightings = match self.values.get_mut(key) {
            Some(sightings) => sightings,
            None => self.values.entry(key.clone()).or_default(),
        };
        let mut count = sightings.at(source);
        change(&mut count);
        sightings.0.retain(|(at, _)| *at != source);
        if count != Count::default() {
            sightings.0.reserve_exact(1);
            sightings.0.push((source, count));
        } else if sightings.0.is_empty() {
            self.values.remove(key);
        }
        self.source_mut(tables, source).succeeded |= count.succeeded > 0;
    }

    /// Counts a call as unsettled. Doing so before its body starts means that a call which never
    /// returns needs no clean-up to be counted.
    pub(crate) fn begin(&mut self, tables: &Tables, tool: usize, keys: &Keys) {
        increment(&mut self.tool_mut(tables, tool).unsettled);
        for source in recorded(tables, tool) {
            match keys.get(source) {
                Some(key) => {
                    self.update(tables, source, key, |count| increment(&mut count.unsettled))
                }
                None => increment(&mut self.source_mut(tables, source).unknown),
            }
        }
    }

    /// Takes back a [`begin`](Self::begin): the call had no effect.
    pub(crate) fn release(&mut self, tables: &Tables, tool: usize, keys: &Keys) {
        decrement(&mut self.tool_mut(tables, tool).unsettled);
        for source in recorded(tables, tool) {
            match keys.get(source) {
                Some(key) => {
                    self.update(tables, source, key, |count| decrement(&mut count.unsettled))
                }
                None => decrement(&mut self.source_mut(tables, source).unknown),
            }
        }
    }

    /// Turns a [`begin`](Self::begin) into a success.
    pub(crate) fn succeed(&mut self, tables: &Tables, tool: usize, keys: &Keys, output: &Keys) {
        let settle = |count: &mut Count| {
            decrement(&mut count.unsettled);
            increment(&mut count.succeeded);
        };
        settle(self.tool_mut(tables, tool));
        for source in recorded(tables, tool) {
            if let Some(key) = keys.get(source) {
                self.update(tables, source, key, settle);
            } else if let Some(key) = output.get(source) {
                decrement(&mut self.source_mut(tables, source).unknown);
                self.update(tables, source, key, |count| increment(&mut count.succeeded));
            }
        }
    }

    /// Whether a call with these keys began and has not ended.
    pub(crate) fn is_unsettled(&self, tables: &Tables, tool: usize, keys: &Keys) -> bool {
        (1..u32::MAX).contains(&self.tool(tool).unsettled)
            && recorded(tables, tool).all(|source| match keys.get(source) {
                Some(key) => self.values.get(key).is_some_and(|seen| seen.at(source).unsettled > 0),
                None => self.source(source).unknown > 0,
            })
    }

    /// How many keys a call could add. One from its output is not known yet, so it may be new.
    pub(crate) fn new_keys(&self, tables: &Tables, tool: usize, keys: &Keys) -> usize {
        let mut new: Vec<Option<&Short>> = Vec::new();
        for key in recorded(tables, tool).map(|source| keys.get(source)) {
            if key.is_none_or(|text| !self.values.contains_key(text) && !new.contains(&key)) {
                new.push(key);
            }
        }
        new.len()
    }
}

pub(super) fn recorded(tables: &Tables, tool: usize) -> impl Iterator<Item = usize> {
    tables.sources_of(tool).filter(|(_, source)| source.recorded).map(|(number, _)| number)
}

fn increment(count: &mut u32) {
    *count = count.saturating_add(1);
}

/// `u32::MAX` means "any number of times", and stays so.
fn decrement(count: &mut u32) {
    if *count != u32::MAX {
        *count = count.saturating_sub(1);
    }
}
