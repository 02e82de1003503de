//! Which tools some arguments would make legal.

use std::sync::PoisonError;

use super::book::Book;
use super::case::{Case, Horizon, Probe, Subject};
use super::ledger::Row;
use super::rules::{self, AnyTally};
use super::state::Guard;
use super::violation::{Breach, Violation};
use crate::graph::tables::{NONE, Tables};

impl Guard {
    pub(crate) fn legal<'a>(&'a self, book: Book<'a>) -> impl Iterator<Item = usize> + Clone {
        let successors = book.tables.successors(self.position);
        successors
            .filter(move |&tool| self.in_order(book.tables, tool) && self.is_possible(&book, tool))
    }

    pub(crate) fn violation(&self, book: &Book<'_>, breach: Breach, name: &str) -> Violation {
        let legal = self.legal(*book).map(|tool| book.tables.name_of(tool));
        Violation::new(breach, self.position(book.tables), name, legal, book.router_version())
    }

    /// How many more keys the run may remember.
    #[inline]
    pub(super) fn room(&self, book: &Book<'_>) -> usize {
        book.settings.max_keys.saturating_sub(self.history().ledger.keys)
    }

    /// Rules that share a key are weighed together, so a tool whose every readable order is already
    /// refunded is not offered.
    fn is_possible(&self, book: &Book<'_>, tool: usize) -> bool {
        let tables = book.tables;
        let passes = |source, probe| {
            rules::judge(&self.case(tables, tool, Subject::Supposed(source, probe))).is_ok()
        };
        let Some(room) = self.room(book).checked_sub(tables.output_keys(tool)) else {
            return false;
        };
        let mut inputs = tables.sources_of(tool).filter(|(_, source)| !source.in_output);
        passes(NONE, Probe::Free)
            && inputs.all(|(number, source)| {
                (room > 0 || !source.recorded) && passes(number, Probe::Unseen)
                    || self.some_key_passes(tables, tool, number)
            })
    }

    /// Searches the source's shortlist, and takes off it the keys that are used up. A call with such
    /// a key puts it back, so each call pays for one look at most.
    fn some_key_passes(&self, tables: &Tables, tool: usize, source: usize) -> bool {
        let ledger = &self.history().ledger;
        if ledger.keys == 0 {
            return false;
        }
        let mut lists = self
            .shortlists
            .0
            .get_or_init(Box::default)
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let known = lists.iter().position(|(at, _)| *at == source);
        let list = match known {
            Some(at) => &mut lists[at].1,
            None => {
                &mut lists
                    .push_mut((source, ledger.all_rows().map(|row| row.key.digest()).collect()))
                    .1
            }
        };
        for at in (0..list.len()).rev() {
            let (digest, rows) = (list[at], ledger.rows(list[at]));
            let passes = |row: &Row<AnyTally>, horizon| {
                let subject = Subject::Supposed(source, Probe::Known(&row.key, digest));
                rules::judge(&Case { horizon, ..self.case(tables, tool, subject) }).is_ok()
            };
            if rows.iter().any(|row| passes(row, Horizon::Now)) {
                return true;
            }
            if !rows.iter().any(|row| passes(row, Horizon::Ever)) {
                list.swap_remove(at);
            }
        }
        false
    }
}
