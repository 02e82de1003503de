//! Records how an admitted call ended.

use std::cmp::Reverse;
use std::sync::Arc;

use super::admit::identify;
use super::book::Book;
use super::call::Call;
use super::case::Holds;
use super::ending::Ending;
use super::ledger::each_key;
use super::rules::AnyTally;
use super::rules::count::Count;
use super::state::{Guard, Ticket};
use super::tally::{Effect, End, Entry, Moment, Tally};
use super::values::Readout;
use crate::amount::Amount;
use crate::graph::tables::{Flow, NONE, Purpose};
use crate::key::Keys;
use crate::time::Time;

impl Guard {
    /// Ends a call. Only a success moves the run.
    ///
    /// Returns false for a result that `remember` cannot read. The call then counts as interrupted.
    #[inline]
    pub(crate) fn settle(&mut self, book: &Book<'_>, ticket: &Ticket, ending: Ending<'_>) -> bool {
        let (tool, node) = (ticket.tool, book.tables.node(ticket.tool));
        // A router's graph has no `remember` to run, and a read that goes unremembered leaves no doubt.
        let (from_text, mut readout, mut remembered) = (&mut None, None, Some(node.read_only));
        let effect = match &ending {
            Ending::Succeeded(product) => {
                readout = product.readout;
                if readout.is_none() && node.output_matters {
                    readout =
                        Some(from_text.insert(Readout::of_text(book.tables, tool, product.text)));
                }
                if let Some(remember) = &node.remember {
                    remembered = self.remember(remember, product);
                }
                if remembered.is_some() { Effect::Succeeded } else { Effect::Interrupted }
            }
            Ending::Failed => Effect::Failed,
            Ending::Interrupted => Effect::Interrupted,
            Ending::NotStarted => Effect::NotStarted,
            Ending::Cleared => Effect::Cleared,
        };
        let had_effect = matches!(effect, Effect::Succeeded | Effect::Interrupted);
        if had_effect || ticket.first {
            self.set_touched(tool, had_effect);
        }
        if let Some(missed) = self.missed(tool) {
            missed.end(effect);
        }
        let readout = readout.filter(|_| effect == Effect::Succeeded);
        if let Some(entry) = &ticket.entry {
            self.enter(book, (tool, entry, readout), effect, remembered == Some(true));
        }
        if effect == Effect::Succeeded && node.flow != Flow::Anytime {
            self.advance(tool, node.flow, readout.and_then(|readout| readout.narrowed.as_ref()));
        }
        remembered.is_some()
    }

    #[inline]
    fn advance(&mut self, tool: usize, flow: Flow, narrowed: Option<&Vec<usize>>) {
        (self.position, self.finished) = (tool, flow == Flow::Terminal);
        let was_narrowed = self
            .history
            .as_ref()
            .is_some_and(|it| it.narrowed.is_some() || it.unwatched.narrowing.is_some());
        if narrowed.is_some() || was_narrowed {
            let history = self.history_mut();
            history.narrowed = narrowed.cloned();
            if history.unwatched.narrowing.is_some() {
                Arc::make_mut(&mut history.unwatched).narrowing = None;
            }
        }
    }

    fn enter(
        &mut self,
        book: &Book<'_>,
        (tool, entry, readout): (usize, &Entry, Option<&Readout>),
        effect: Effect,
        remembered: bool,
    ) {
        let tables = book.tables;
        let mut output = readout.map(|it| it.keys(tables, tool, &entry.keys)).unwrap_or_default();
        // A result with more values than there is room for is unreadable.
        if !output.all().is_empty()
            && self.history().ledger.new_keys(tables, tool, &output) > self.room(book)
        {
            let lists = tables.sources_of(tool).filter(|(_, source)| source.has_lists);
            lists.for_each(|(source, _)| output.remove(source));
        }
        let has_window = || {
            tables
                .registers_of(tool)
                .any(|(_, it)| matches!(it.purpose, Purpose::Meter(it) if it.window.is_some()))
        };
        let time = (tables.header.is_timed && has_window()).then(|| self.tick(book));

        let (history, mut expiries) = (self.history_mut(), Vec::new());
        if time == Some(None) {
            history.stand_in = Some(Time::UNKNOWN);
        }
        history.step = history.step.saturating_add((effect != Effect::NotStarted).into());
        let at = Moment { step: history.step, time: time.flatten().unwrap_or(Time::UNKNOWN) };
        history.ledger.end(
            tables,
            (tool, entry, &output),
            End { effect, at, remembered },
            |at, register, key| {
                expiries.push(Reverse((at, register, key.clone())));
            },
        );
        // A shortlist that has grown long with repeats is dropped, and made anew when it is needed.
        let longest = 2 * history.ledger.keys + 8;
        if !expiries.is_empty() {
            self.index_mut().expiries.extend(expiries);
        }
        let Some(index) = self.index.get_mut() else { return };
        index.shortlists.retain_mut(|(_, list)| {
            for (_, register) in tables.registers_of(tool) {
                for keys in [&entry.keys, &output] {
                    each_key(register, keys, |key| list.extend(key.map(|it| it.digest)));
                }
            }
            list.len() <= longest
        });
    }

    /// Clears one interrupted call with the keys of this one, or else one doubt about its tool's
    /// `remember`. Tells whether there was one.
    pub(crate) fn clear(&mut self, book: &Book<'_>, call: &Call<'_>) -> bool {
        let Some((tool, keys)) = identify(book, call) else { return false };
        if let Some(ticket) = keys.and_then(|keys| self.interrupted(book, tool, keys)) {
            return self.settle(book, &ticket, Ending::Cleared);
        }
        let total = book.tables.total_of(tool).and_then(|total| self.history().ledger.rest(total));
        let mut found = false;
        if total.is_some_and(|total| !total.may_be_unsettled()) {
            for (number, _) in book.tables.registers_of(tool) {
                self.history_mut().ledger.update(book.tables, number, None, |tally| {
                    if let AnyTally::Doubt(doubt) = tally {
                        found = doubt.clear();
                    }
                });
            }
        }
        found
    }

    fn interrupted(&self, book: &Book<'_>, tool: usize, keys: Keys) -> Option<Ticket> {
        let (tables, ledger) = (book.tables, &self.history().ledger);
        let total: &Count = ledger.rest(tables.total_of(tool)?)?.get()?;
        let mut is_there = (1..u32::MAX).contains(&total.unsettled);
        for (number, register) in tables.registers_of(tool).filter(|(_, it)| it.source != NONE) {
            // Some tallies keep no trace of an interrupted call, or lose it with time.
            let adds_nothing = matches!(register.purpose, Purpose::Meter(gauge)
                if Entry::amount(&keys, gauge.amount) == Some(Amount::ZERO));
            if adds_nothing {
                continue;
            }
            let may_be_absent = AnyTally::new(&register.purpose).may_be_unsettled();
            each_key(register, &keys, |key| {
                let tally = key.map_or(ledger.rest(number), |key| {
                    let mut rows = ledger.rows(key.digest).iter();
                    rows.find(|row| row.register == number && row.key == key.key)
                        .map(|row| &row.tally)
                });
                is_there &= tally.map_or(may_be_absent, Tally::may_be_unsettled);
            });
        }
        is_there.then(|| Ticket {
            tool,
            first: false,
            entry: Some(Box::new(Entry { keys, began: None })),
        })
    }
}
