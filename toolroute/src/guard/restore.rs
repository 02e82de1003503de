//! From a record to a guard.
//!
//! The router may have changed in between. Whatever the record does not know counts against a call
//! and never for it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::book::Book;
use super::call::Call;
use super::ledger::Ledger;
use super::record::{CountsRecord, GuardRecord, Missed, RegisterRecord, TicketRecord, ToolRecord};
use super::rules::count::Count;
use super::rules::{AnyTally, stored_name};
use super::save::{is_plain, is_stored};
use super::state::{Guard, Ticket, Unwatched};
use super::tally::{Entry, Moment, Tally, Upkeep};
use super::values::{narrowed, read_input};
use crate::graph::tables::{Flow, NONE, Purpose, Register, Tables};
use crate::key::wire_path::reads_itself;
use crate::key::{Key, Keys, Reading};
use crate::text::Excerpt;
use crate::time::{Clock, Time};

impl Guard {
    /// `awaits` says that a call is still running elsewhere. The error completes "the snapshot cannot be
    /// resumed: …".
    pub(crate) fn restore(
        tables: &Tables,
        record: GuardRecord,
        awaits: bool,
    ) -> Result<Self, String> {
        // A run's time never goes back, and at this one every window would look empty.
        if record.time == Some(Time::UNKNOWN) {
            return Err("its time is out of range".to_owned());
        }
        let (mut guard, mut unwatched) = (Self::new(tables), Unwatched::default());
        guard.restore_position(tables, &record, &mut unwatched)?;
        let (history, has_memory) = (guard.history_mut(), record.memory.is_some());
        match (&mut history.memory, record.memory) {
            (Some(memory), Some(stored)) => *memory = memory.read(stored.value)?,
            (_, stored) => unwatched.memory = stored.map(|it| it.value),
        }
        let time = Clock::System.now().filter(|_| tables.header.is_timed);
        // Later than any stored time, so that only untimed calls have it.
        let time = time.map_or(Time::UNKNOWN, |now| {
            now.max(Time(record.time.unwrap_or_default().0.saturating_add(1)))
        });
        let at = Moment { step: record.step.unwrap_or(0).saturating_add(1), time };
        (history.step, history.now) = (record.step.unwrap_or(0), record.time);
        history.stand_in = tables.header.is_timed.then_some(time);

        let mut restorer = Restorer {
            tables,
            ledger: Ledger::default(),
            step: history.step,
            at,
            awaits,
            has_memory,
            has_dated: false,
            checked: Vec::new(),
        };
        for (name, mut record) in record.tools {
            if let Some(tool) = tables.find(&name) {
                guard.set_touched(tool, true);
                restorer.tool(tool, &mut record, tool == guard.position).map_err(|error| {
                    format!(
                        "its record of `{name}` is damaged: {}",
                        Excerpt::text(&error.to_string())
                    )
                })?;
                if record == ToolRecord::default() {
                    continue;
                }
                guard.history_mut().missed.insert(tool, Missed::default());
            }
            unwatched.tools.insert(name, record);
        }
        let history = guard.history_mut();
        history.step = if restorer.has_dated { at.step } else { history.step };
        (history.ledger, history.unwatched) = (restorer.ledger, Arc::new(unwatched));
        history.ledger.resumed_at = history.step;
        if tables.header.is_timed {
            guard.redate(tables, Time::UNKNOWN, time);
        }
        Ok(guard)
    }

    fn restore_position(
        &mut self,
        tables: &Tables,
        record: &GuardRecord,
        unwatched: &mut Unwatched,
    ) -> Result<(), String> {
        if let Some(name) = &record.position {
            let stands_on =
                |what: &str| format!("it stands on `{}`, which {what}", Excerpt::name(name));
            self.position =
                tables.find(name).ok_or_else(|| stands_on("is no longer a tool of this router"))?;
            if tables.node(self.position).flow == Flow::Anytime {
                return Err(stands_on("is now an `anytime` tool"));
            }
            if !record.tools.contains_key(name) {
                return Err(stands_on("is missing from its history"));
            }
        }
        self.finished = record.finished || tables.node(self.position).flow == Flow::Terminal;
        self.history_mut().narrowed = match &record.narrowed {
            Some(left) => Some(left.iter().filter_map(|name| tables.find(name)).collect()),
            None => narrowed(tables, self.position, None).filter(|_| !record.narrow_checked),
        };
        unwatched.narrowing = Some((record.narrowed.clone(), record.narrow_checked));
        Ok(())
    }

    /// The ticket of a call that waits for its result, if the history knows of that call. If not, its
    /// success would be left out of the next record.
    pub(crate) fn restore_ticket(
        &self,
        book: &Book<'_>,
        call: &Call<'_>,
        record: &TicketRecord,
        began: Option<Time>,
    ) -> Option<Ticket> {
        let (tables, mut keys) = (book.tables, Keys::default());
        let tool = tables.find(call.name()).filter(|tool| self.is_touched(*tool))?;
        let Some(total) = tables.total_of(tool) else {
            return Some(Ticket { tool, first: false, entry: None });
        };
        let read = book
            .parse(tool, call.arguments())
            .and_then(|it| read_input(tables, tool, &*it, call.arguments(), &mut keys));
        if read.is_err() {
            keys = Keys::default();
        }
        for (source, _) in tables.sources_of(tool).filter(|(source, _)| is_stored(tables, *source))
        {
            keys.remove(source);
            keys.extend(
                find(record, tables, source).map(|key| Reading::new(source, key.as_str().into())),
            );
        }
        let has_begun = self.history().ledger.rest(total)?.may_be_unsettled();
        has_begun.then(|| Ticket {
            tool,
            first: false,
            entry: Some(Box::new(Entry { keys, began })),
        })
    }
}

struct Restorer<'a> {
    tables: &'a Tables,
    ledger: Ledger<AnyTally>,
    /// The stored step of the last call that ended.
    step: u64,
    /// The moment of the resume, which stands in for that of any call whose own is not known.
    at: Moment,
    has_dated: bool,
    awaits: bool,
    has_memory: bool,
    /// The sources that have shown a key which does not fit their type.
    checked: Vec<usize>,
}

impl Restorer<'_> {
    /// Takes what this router watches out of `record`.
    fn tool(
        &mut self,
        tool: usize,
        record: &mut ToolRecord,
        is_position: bool,
    ) -> serde_json::Result<()> {
        let tables = self.tables;
        if tables.node(tool).register == NONE {
            return Ok(());
        }
        let calls = record
            .calls
            .take()
            .unwrap_or(Count { succeeded: is_position.into(), unsettled: u32::MAX });
        for (number, register) in tables.registers_of(tool) {
            let counts = (register.source != NONE)
                .then(|| find(&record.keys, tables, register.source))
                .flatten();
            let stored = record.registers.get(&stored_name(tables, register));
            match stored
                .filter(|_| self.has_memory || !matches!(register.purpose, Purpose::Doubt { .. }))
            {
                _ if is_plain(tables, register) => self.counts(number, register, calls, counts),
                Some(stored) => self.tallies(number, register, stored)?,
                None => self.unrecorded(number, register, calls, counts),
            }
        }
        for (_, register) in tables.registers_of(tool) {
            record.registers.remove(&stored_name(tables, register));
            if register.source != NONE && is_plain(tables, register) {
                let source = register.source;
                record
                    .keys
                    .remove(tables.path_of(source))
                    .or_else(|| record.keys.remove(tables.wire_path(source)));
            }
        }
        Ok(())
    }

    fn counts(
        &mut self,
        number: usize,
        register: &Register,
        calls: Count,
        counts: Option<&CountsRecord>,
    ) {
        let unknown = counts.map_or(calls.at_most(), |counts| counts.unknown);
        let rest = if register.source == NONE {
            calls
        } else {
            Count { succeeded: 0, unsettled: unknown }
        };
        self.set(number, None, AnyTally::Count(rest));
        for (key, count) in counts.iter().flat_map(|counts| &counts.values) {
            self.set(number, Some(key), AnyTally::Count(*count));
        }
    }

    fn tallies(
        &mut self,
        number: usize,
        register: &Register,
        stored: &RegisterRecord,
    ) -> serde_json::Result<()> {
        if register.source == NONE && !stored.values.is_empty() {
            return Err(serde::de::Error::custom("it has keys for a rule that takes none"));
        }
        let rows = stored.values.iter().map(|(key, value)| (Some(key), value));
        for (key, value) in [(None, &stored.rest)].into_iter().chain(rows) {
            let mut tally = AnyTally::read(&register.purpose, value)?;
            // The calls to come would seem to be earlier than that one, and so would not void it.
            if tally.last_step() > self.step {
                return Err(serde::de::Error::custom("it has a call after the run's last step"));
            }
            if !self.awaits {
                tally.upkeep(Upkeep::Resume(self.at));
            }
            if key.is_none() {
                tally.upkeep(Upkeep::Assume {
                    calls: stored.missed,
                    failures: stored.missed_failures,
                    at: self.at,
                });
            }
            self.has_dated |= tally.write() != *value;
            self.set(number, key, tally);
        }
        Ok(())
    }

    /// A register that the record lacks takes what the plain counts know.
    fn unrecorded(
        &mut self,
        number: usize,
        register: &Register,
        calls: Count,
        counts: Option<&CountsRecord>,
    ) {
        let counts = counts.filter(|_| {
            register.omitted == 0 && self.tables.sources[register.source].prefix == NONE
        });
        let rest = counts.map_or(calls.at_most(), |counts| counts.unknown);
        let rows = counts
            .iter()
            .flat_map(|it| &it.values)
            .map(|(key, count)| (Some(key), count.at_most()));
        for (key, calls) in [(None, rest)].into_iter().chain(rows) {
            let mut tally = AnyTally::new(&register.purpose);
            tally.upkeep(Upkeep::Assume { calls, failures: 0, at: self.at });
            self.has_dated |= calls > 0;
            self.set(number, key, tally);
        }
    }

    fn set(&mut self, register: usize, key: Option<&String>, tally: AnyTally) {
        let Register { source, omitted, .. } = self.tables.registers[register];
        let reading = key.map(|key| Reading::new(source, Key::from(key.as_str())));
        self.ledger.update(self.tables, register, reading.as_ref(), |blank| *blank = tally);
        if let Some(reading) = reading.filter(|_| omitted == 0 && !self.checked.contains(&source))
            && let Some(typed) = self.tables.sources[source]
                .typed
                .filter(|_| self.tables.sources[source].prefix == NONE)
            && !typed.could_write(&reading.key)
        {
            self.checked.push(source);
            self.ledger.retyped.extend(reads_itself(&typed).then_some(source));
        }
    }
}

/// A router stores a path in Rust's names, and its graph in those of JSON.
fn find<'r, T>(by_path: &'r BTreeMap<String, T>, tables: &Tables, source: usize) -> Option<&'r T> {
    by_path.get(tables.path_of(source)).or_else(|| by_path.get(tables.wire_path(source)))
}
