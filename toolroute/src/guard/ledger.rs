//! What happened in a run: a tally for each register and key, never a list of calls.

use smallvec::SmallVec;

use crate::graph::tables::{Purpose, Tables};
use crate::key::{Key, Keys, Reading};
use crate::shared_map::SharedMap;

/// What the ledger is told of a call.
#[derive(Clone, Debug, Default)]
pub(super) struct Entry {
    pub(super) keys: Keys,
}

/// What became of a call that had been counted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Effect {
    Succeeded,
    Failed,
    Interrupted,
    NotStarted,
    /// It had been interrupted, and the application knows that it did nothing.
    Cleared,
}

/// What one kind of rule keeps about some calls.
pub(super) trait Tally: Clone {
    fn new(purpose: &Purpose) -> Self;
    /// Counts a call as unsettled. Doing so before its body starts means that a call which never
    /// returns needs no clean-up to be counted.
    fn begin(&mut self, entry: &Entry);
    fn end(&mut self, entry: &Entry, effect: Effect);
    /// Whether it says nothing that a new one would not.
    fn is_blank(&self) -> bool;
    /// How well its calls meet a `requires`: 0 for not at all.
    fn merit(&self) -> u64;
}

#[derive(Clone, Debug)]
pub(super) struct Row<T> {
    pub(super) key: Key,
    pub(super) register: usize,
    pub(super) tally: T,
}

/// The rows of the keys that share a digest.
type Rows<T> = SmallVec<[Row<T>; 1]>;

#[derive(Clone, Debug)]
pub(super) struct Ledger<T> {
    /// For each register, the calls that have no key or an unknown one, and the best merit that any
    /// key has had. It is empty until a watched tool runs.
    registers: Vec<(T, u64)>,
    rows: SharedMap<Rows<T>>,
    /// How many distinct keys the rows have.
    pub(super) keys: usize,
    /// The sources that hold keys which their type, as it is now, could not have made.
    pub(super) retyped: Vec<usize>,
}

impl<T> Default for Ledger<T> {
    fn default() -> Self {
        Self { registers: Vec::new(), rows: SharedMap::Empty, keys: 0, retyped: Vec::new() }
    }
}

impl<T: Tally> Ledger<T> {
    /// The calls that count against every key of a register, and for none.
    #[inline]
    pub(super) fn rest(&self, register: usize) -> Option<&T> {
        self.registers.get(register).map(|(rest, _)| rest)
    }

    pub(super) fn best_merit(&self, register: usize) -> u64 {
        self.registers.get(register).map_or(0, |(_, best)| *best)
    }

    #[inline]
    pub(super) fn rows(&self, digest: u64) -> &[Row<T>] {
        self.rows.get(digest).map_or(&[], |rows| rows)
    }

    pub(super) fn all_rows(&self) -> impl Iterator<Item = &Row<T>> {
        self.rows.values().flatten()
    }

    #[inline]
    pub(super) fn has(&self, reading: &Reading) -> bool {
        self.rows(reading.digest).iter().any(|row| row.key == reading.key)
    }

    /// Changes the tally of a key, or with none the rest. A key with nothing left to tell is dropped.
    pub(super) fn update(
        &mut self,
        tables: &Tables,
        register: usize,
        reading: Option<&Reading>,
        change: impl FnOnce(&mut T),
    ) {
        if self.registers.is_empty() {
            let registers = &tables.registers[..tables.header.registers];
            self.registers = registers.iter().map(|it| (T::new(&it.purpose), 0)).collect();
        }
        let (rest, best) = &mut self.registers[register];
        let Some(Reading { key, digest, .. }) = reading else { return change(rest) };
        self.rows.update(*digest, |rows| {
            let holds_key = |rows: &Rows<T>| rows.iter().any(|row| row.key == *key);
            let known = rows.iter().position(|row| row.register == register && row.key == *key);
            let at = known.unwrap_or_else(|| {
                self.keys += usize::from(!holds_key(rows));
                let tally = T::new(&tables.registers[register].purpose);
                rows.reserve_exact(1);
                rows.push(Row { key: key.clone(), register, tally });
                rows.len() - 1
            });
            change(&mut rows[at].tally);
            *best = rows[at].tally.merit().max(*best);
            if rows[at].tally.is_blank() {
                rows.remove(at);
                self.keys -= usize::from(!holds_key(rows));
            }
            !rows.is_empty()
        });
    }

    pub(super) fn begin(&mut self, tables: &Tables, tool: usize, entry: &Entry) {
        for (number, register) in tables.registers_of(tool) {
            let reading = entry.keys.at(register.source).next();
            self.update(tables, number, reading, |tally| tally.begin(entry));
        }
    }

    /// A key from the `output` was unknown while the call ran, so its count moves there now.
    pub(super) fn end(
        &mut self,
        tables: &Tables,
        tool: usize,
        entry: &Entry,
        effect: Effect,
        output: &Keys,
    ) {
        for (number, register) in tables.registers_of(tool) {
            let Some(reading) = output.at(register.source).next() else {
                let reading = entry.keys.at(register.source).next();
                self.update(tables, number, reading, |tally| tally.end(entry, effect));
                continue;
            };
            self.update(tables, number, None, |rest| rest.end(entry, Effect::NotStarted));
            self.update(tables, number, Some(reading), |tally| {
                tally.begin(entry);
                tally.end(entry, effect);
            });
        }
    }
}
