//! From a guard to its record.

use super::case::Holds;
use super::record::{
    CountsRecord, GuardRecord, MemoryRecord, RegisterRecord, TicketRecord, ToolRecord,
};
use super::rules::count::Count;
use super::rules::{AnyTally, stored_name};
use super::state::{Guard, Ticket};
use super::tally::Tally;
use crate::graph::tables::{NONE, Purpose, Register, Tables};
use crate::key::Key;
use crate::time::Time;

/// Whether version 1 has a place for the register: it counts, in all or by one plain key.
pub(super) fn is_plain(tables: &Tables, register: &Register) -> bool {
    let has_plain_key =
        tables.sources.get(register.source).is_none_or(|it| !it.has_lists && it.prefix == NONE);
    register.purpose == Purpose::Count && register.omitted == 0 && has_plain_key
}

impl Guard {
    /// It fails if the memory cannot be written.
    pub(crate) fn record(&self, tables: &Tables) -> Result<GuardRecord, String> {
        let (history, name) = (self.history(), |tool: usize| tables.name_of(tool).to_owned());
        let mut rows = vec![Vec::new(); tables.header.registers];
        for row in history.ledger.all_rows() {
            rows[row.register].push((&row.key, &row.tally));
        }
        let mut tools = history.unwatched.tools.clone();
        for tool in 0..tables.len() {
            let was_stored = history.missed.contains_key(&tool);
            // An edited snapshot can hold a position with no calls, and the run acts on it.
            let may_have_run = tool == self.position
                || tables.node(tool).register == NONE && self.is_touched(tool);
            let is_in_use = |(number, register): (usize, &Register)| {
                let is_new =
                    |rest: &AnyTally| rest.write() == AnyTally::new(&register.purpose).write();
                !rows[number].is_empty() || !history.ledger.rest(number).is_none_or(is_new)
            };
            if was_stored || may_have_run || tables.registers_of(tool).any(is_in_use) {
                let record = tools.entry(name(tool)).or_default();
                record.miss(history.missed.get(&tool).copied().unwrap_or_default());
                for (number, register) in tables.registers_of(tool) {
                    let new = AnyTally::new(&register.purpose);
                    write(
                        record,
                        tables,
                        register,
                        history.ledger.rest(number).unwrap_or(&new),
                        &rows[number],
                    );
                }
            }
        }
        let narrowed = self.narrowed().map(|left| left.iter().map(|&tool| name(tool)).collect());
        let (narrowed, narrow_checked) = history
            .unwatched
            .narrowing
            .clone()
            .unwrap_or((narrowed, tables.node(self.position).narrow.is_some()));
        let memory = history.memory.as_ref().map(|memory| memory.write()).transpose()?;
        Ok(GuardRecord {
            position: self.position(tables).map(str::to_owned),
            finished: self.finished,
            narrowed,
            narrow_checked,
            step: tools.values().any(|tool| !tool.registers.is_empty()).then_some(history.step),
            tools,
            time: history.now,
            memory: memory
                .or_else(|| history.unwatched.memory.clone())
                .map(|value| MemoryRecord { value }),
        })
    }
}

fn write(
    record: &mut ToolRecord,
    tables: &Tables,
    register: &Register,
    rest: &AnyTally,
    rows: &[(&Key, &AnyTally)],
) {
    let rows = rows.iter().map(|(key, tally)| (key.as_str().to_owned(), *tally));
    let count = |tally: &AnyTally| Holds::<Count>::get(tally).copied().unwrap_or_default();
    if !is_plain(tables, register) {
        let values = rows.map(|(key, tally)| (key, tally.write())).collect();
        let stored = RegisterRecord { rest: rest.write(), values, ..RegisterRecord::default() };
        record.registers.insert(stored_name(tables, register), stored);
    } else if register.source == NONE {
        record.calls = Some(count(rest));
    } else {
        let values = rows.map(|(key, tally)| (key, count(tally))).collect();
        let counts = CountsRecord { unknown: count(rest).at_most(), values };
        record.keys.insert(tables.path_of(register.source).to_owned(), counts);
    }
}

/// Whether a source has one key, which a ticket's record holds. The others are read from the call again.
pub(super) fn is_stored(tables: &Tables, source: usize) -> bool {
    tables.sources[source].recorded && !tables.sources[source].has_lists
}

impl Ticket {
    pub(crate) fn record(&self, tables: &Tables) -> TicketRecord {
        let readings = self.entry.iter().flat_map(|entry| entry.keys.all());
        let stored = readings.filter(|it| is_stored(tables, it.source));
        stored
            .map(|it| (tables.path_of(it.source).to_owned(), it.key.as_str().to_owned()))
            .collect()
    }

    pub(crate) fn began(&self) -> Option<Time> {
        self.entry.as_ref()?.began
    }
}
