//! From a guard to its record, and back.
//!
//! The router may have changed in between. Whatever the record does not know counts against a call
//! and never for it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::case::Holds;
use super::ledger::Entry;
use super::record::{CountsRecord, GuardRecord, TicketRecord, ToolRecord};
use super::rules::AnyTally;
use super::rules::count::Count;
use super::state::{Guard, Ticket};
use super::values::narrowed;
use crate::graph::tables::{Flow, NONE, Tables};
use crate::key::{Keys, Reading};
use crate::text::Excerpt;

impl Guard {
    pub(crate) fn record(&self, tables: &Tables) -> GuardRecord {
        let (history, name) = (self.history(), |tool: usize| tables.name_of(tool).to_owned());
        let count =
            |tally: Option<&AnyTally>| tally.and_then(Holds::get).copied().unwrap_or_default();
        let mut values = vec![BTreeMap::new(); tables.header.registers];
        for row in history.ledger.all_rows() {
            values[row.register].insert(row.key.as_str().to_owned(), count(Some(&row.tally)));
        }
        let mut tools = BTreeMap::clone(&history.unwatched);
        for tool in (0..tables.len()).filter(|&tool| self.is_touched(tool)) {
            let mut record = tools.remove(tables.name_of(tool)).unwrap_or_default();
            record.miss(history.missed.get(&tool).copied().unwrap_or_default());
            for (number, register) in tables.registers_of(tool) {
                let rest: Count = count(history.ledger.rest(number));
                if register.source == NONE {
                    record.calls = Some(rest);
                    continue;
                }
                let counts = CountsRecord {
                    unknown: rest.at_most(),
                    values: std::mem::take(&mut values[number]),
                };
                record.keys.insert(tables.path_of(register.source).to_owned(), counts);
            }
            // An edited snapshot can hold a position with no calls, and the run acts on it.
            if !record.is_blank() || tool == self.position {
                tools.insert(name(tool), record);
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
            if tables.node(guard.position).flow == Flow::Anytime {
                return Err(stands_on("is now an `anytime` tool"));
            }
            if !record.tools.contains_key(name) {
                return Err(stands_on("is missing from its history"));
            }
        }
        guard.finished = record.finished || tables.node(guard.position).flow == Flow::Terminal;
        let left = match record.narrowed {
            Some(left) => Some(left.iter().filter_map(|name| tables.find(name)).collect()),
            None => narrowed(tables, guard.position, None).filter(|_| !record.narrow_checked),
        };
        if left.is_some() {
            guard.history_mut().narrowed = left;
        }
        for (name, mut record) in record.tools {
            if let Some(tool) = tables.find(&name) {
                guard.restore_tool(tables, tool, &mut record);
                if record == ToolRecord::default() {
                    continue;
                }
                guard.history_mut().missed.insert(tool, Count::default());
            }
            Arc::make_mut(&mut guard.history_mut().unwatched).insert(name, record);
        }
        Ok(guard)
    }

    /// Takes what this router watches out of `record`.
    fn restore_tool(&mut self, tables: &Tables, tool: usize, record: &mut ToolRecord) {
        self.set_touched(tool, true);
        let Some(total) = tables.total_of(tool) else { return };
        let uncounted = Count { succeeded: (tool == self.position).into(), unsettled: u32::MAX };
        let calls = record.calls.take().unwrap_or(uncounted);
        let ledger = &mut self.history_mut().ledger;
        ledger.update(tables, total, None, |rest| *rest = AnyTally::Count(calls));
        for (number, register) in tables.registers_of(tool).filter(|(number, _)| *number != total) {
            let unrecorded = || CountsRecord { unknown: calls.at_most(), values: BTreeMap::new() };
            let counts = take(&mut record.keys, tables, register.source).unwrap_or_else(unrecorded);
            let unknown = Count { succeeded: 0, unsettled: counts.unknown };
            ledger.update(tables, number, None, |rest| *rest = AnyTally::Count(unknown));
            let (typed, mut fits) = (tables.sources[register.source].typed, true);
            for (key, count) in counts.values {
                let reading = Reading::new(register.source, key.as_str().into());
                fits = fits && typed.is_none_or(|typed| typed.could_write(&reading.key));
                ledger.update(tables, number, Some(&reading), |it| *it = AnyTally::Count(count));
            }
            ledger.retyped.extend((!fits).then_some(register.source));
        }
    }

    /// The ticket of a call that waits for its result, if the history knows of that call. If not, its
    /// success would be left out of the next record.
    pub(crate) fn restore_ticket(
        &self,
        tables: &Tables,
        tool: usize,
        mut record: TicketRecord,
    ) -> Option<Ticket> {
        let mut keys = Keys::default();
        for (source, _) in tables.sources_of(tool).filter(|(_, source)| source.recorded) {
            keys.extend(
                take(&mut record, tables, source)
                    .map(|key| Reading::new(source, key.as_str().into())),
            );
        }
        let total = tables.total_of(tool).map(|total| self.history().ledger.rest(total));
        let has_begun =
            |tally: &AnyTally| Holds::<Count>::get(tally).is_some_and(|it| it.unsettled > 0);
        let entry = total.map(|_| Box::new(Entry { keys }));
        (self.is_touched(tool) && total.is_none_or(|total| total.is_some_and(has_begun)))
            .then_some(Ticket { tool, first: false, entry })
    }
}

impl Ticket {
    pub(crate) fn record(&self, tables: &Tables) -> TicketRecord {
        let readings = self.entry.iter().flat_map(|entry| entry.keys.all());
        let recorded = readings.filter(|it| tables.sources[it.source].recorded);
        recorded
            .map(|it| (tables.path_of(it.source).to_owned(), it.key.as_str().to_owned()))
            .collect()
    }
}

/// A router stores a path in Rust's names, and its graph in those of JSON.
fn take<T>(by_path: &mut BTreeMap<String, T>, tables: &Tables, source: usize) -> Option<T> {
    by_path.remove(tables.path_of(source)).or_else(|| by_path.remove(tables.wire_path(source)))
}
