//! What happened in a run: a tally for each register and key, never a list of calls.

use smallvec::SmallVec;

use super::tally::{Effect, End, Entry, Tally, Upkeep};
use crate::graph::tables::{Register, Tables};
use crate::key::{Key, Keys, Reading};
use crate::shared_map::SharedMap;
use crate::time::Time;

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
    /// The step at which the run was resumed.
    pub(super) resumed_at: u64,
}

impl<T> Default for Ledger<T> {
    fn default() -> Self {
        Self {
            registers: Vec::new(),
            rows: SharedMap::Empty,
            keys: 0,
            retyped: Vec::new(),
            resumed_at: 0,
        }
    }
}

impl<T: Tally> Ledger<T> {
    /// The calls that count against every key of a register, and for none.
    #[inline]
    pub(super) fn rest(&self, register: usize) -> Option<&T> {
        self.registers.get(register).map(|(rest, _)| rest)
    }

    #[inline]
    pub(super) fn rests(&self) -> impl Iterator<Item = &T> {
        self.registers.iter().map(|(rest, _)| rest)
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
                let blank = rows.remove(at).tally;
                let alike =
                    rows.iter_mut().filter(|it| it.register == register && key.is_like(&it.key));
                alike.for_each(|row| row.tally.inherit(&blank));
                self.keys -= usize::from(!holds_key(rows));
            }
            !rows.is_empty()
        });
    }

    pub(super) fn upkeep_rests(&mut self, tables: &Tables, upkeep: Upkeep) {
        for register in 0..tables.header.registers {
            self.update(tables, register, None, |rest| rest.upkeep(upkeep));
        }
    }

    pub(super) fn upkeep(&mut self, tables: &Tables, upkeep: Upkeep) {
        self.upkeep_rests(tables, upkeep);
        for row in self.clone().all_rows() {
            let reading = Reading::new(tables.registers[row.register].source, row.key.clone());
            self.update(tables, row.register, Some(&reading), |tally| tally.upkeep(upkeep));
        }
    }

    /// How many keys these would add.
    pub(super) fn new_keys(&self, tables: &Tables, tool: usize, keys: &Keys) -> usize {
        let mut new = Vec::new();
        for (_, register) in tables.registers_of(tool) {
            each_key(register, keys, |it| {
                new.extend(it.filter(|it| !self.has(it)).map(|it| it.key.clone()))
            });
        }
        new.sort_unstable();
        new.dedup();
        new.len()
    }

    #[inline]
    pub(super) fn begin(&mut self, tables: &Tables, tool: usize, entry: &Entry) {
        for (number, register) in tables.registers_of(tool) {
            each_key(register, &entry.keys, |key| {
                self.update(tables, number, key, |it| it.begin(entry))
            });
        }
    }

    /// A key from the `output` was unknown while the call ran, so its count moves there now. `expires`
    /// is told of each key that has entered a window.
    #[inline]
    pub(super) fn end(
        &mut self,
        tables: &Tables,
        (tool, entry, output): (usize, &Entry, &Keys),
        end: End,
        mut expires: impl FnMut(Time, usize, &Key),
    ) {
        for (number, register) in tables.registers_of(tool) {
            let is_known = output.at(register.source).next().is_some();
            if is_known {
                let withdrawn = End { effect: Effect::NotStarted, ..end };
                self.update(tables, number, None, |rest| rest.end(entry, withdrawn));
            }
            each_key(register, if is_known { output } else { &entry.keys }, |key| {
                self.update(tables, number, key, |tally| {
                    let was_in_window = tally.expiry().is_some();
                    if is_known {
                        tally.begin(entry);
                    }
                    tally.end(entry, end);
                    if let (false, Some(at), Some(reading)) = (was_in_window, tally.expiry(), key) {
                        expires(at, number, &reading.key);
                    }
                });
            });
        }
    }
}

/// Visits a call's keys in a register, or `None` if it has no keys or they are not known.
#[inline]
pub(super) fn each_key(register: &Register, keys: &Keys, mut visit: impl FnMut(Option<&Reading>)) {
    let mut is_known = false;
    for reading in keys.at(register.source) {
        is_known = true;
        if reading.absent == register.omitted {
            visit(Some(reading));
        } else if let Some(shorter) = reading.without(register.omitted) {
            visit(Some(&shorter));
        }
    }
    if !is_known {
        visit(None);
    }
}
