//! Keeps a run's time, and drops the keys that have left their windows.

use std::cmp::Reverse;

use super::book::Book;
use super::state::Guard;
use super::tally::{Tally, Upkeep};
use crate::graph::tables::Tables;
use crate::key::Reading;
use crate::time::{Clock, Time};

impl Guard {
    /// The time, if the router has a use for it. It never runs backwards.
    #[inline]
    pub(super) fn now(&self, book: &Book<'_>) -> Option<Time> {
        let now = book.tables.header.is_timed.then(|| book.settings.clock.now())??;
        Some(self.history().now.map_or(now, |before| before.max(now)))
    }

    /// Moves the run to the present.
    #[inline]
    pub(super) fn tick(&mut self, book: &Book<'_>) -> Option<Time> {
        let now = self.now(book)?;
        let history = self.history_mut();
        history.now = Some(now);
        if history.stand_in.take() == Some(Time::UNKNOWN) {
            self.redate(book.tables, Time::UNKNOWN, now);
        }
        while self.index.get_mut().and_then(|index| index.next_expiry()).is_some_and(|at| at <= now)
        {
            self.expire_next(book.tables, now);
        }
        Some(now)
    }

    /// A resumed run dates its untimed calls by the system's clock, before it is given another.
    pub(crate) fn adopt_clock(&mut self, book: &Book<'_>) {
        if let (Some(from), Clock::Given(_)) = (self.history().stand_in, &book.settings.clock) {
            let to = self.now(book).unwrap_or(Time::UNKNOWN);
            self.history_mut().stand_in = Some(to);
            self.redate(book.tables, from, to);
        }
    }

    pub(super) fn redate(&mut self, tables: &Tables, from: Time, to: Time) {
        self.history_mut().ledger.upkeep(tables, Upkeep::Redate { from, to });
        let history = self.history.clone().unwrap_or_default();
        let expiries = history
            .ledger
            .all_rows()
            .filter_map(|row| Some(Reverse((row.tally.expiry()?, row.register, row.key.clone()))));
        self.index_mut().expiries = expiries.collect();
    }

    /// A key is queued once, and again if it has been used since.
    fn expire_next(&mut self, tables: &Tables, now: Time) {
        let Some(Reverse((_, register, key))) = self.index_mut().expiries.pop() else { return };
        let (reading, mut later) = (Reading::new(tables.registers[register].source, key), None);
        self.history_mut().ledger.update(tables, register, Some(&reading), |tally| {
            tally.upkeep(Upkeep::Expire(now));
            later = tally.expiry();
        });
        debug_assert!(later.is_none_or(|at| at > now), "`tick` would take this key for ever");
        self.index_mut().expiries.extend(later.map(|at| Reverse((at, register, reading.key))));
    }
}
