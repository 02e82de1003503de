//! Records how an admitted call ended.

use std::sync::PoisonError;

use super::book::Book;
use super::call::Call;
use super::case::Holds;
use super::ledger::{Effect, Entry, Tally};
use super::rules::AnyTally;
use super::rules::count::Count;
use super::state::{Guard, Ticket};
use super::values::{Readout, read_input};
use crate::graph::tables::Flow;
use crate::key::Keys;

#[derive(Clone, Copy)]
pub(crate) enum Ending<'a> {
    Succeeded(Product<'a>),
    /// It had no effect.
    Failed,
    /// It may have had its effect.
    Interrupted,
    /// It was refused or dropped before its body started, and leaves no trace.
    NotStarted,
    /// It had been interrupted, and is now known to have had no effect.
    Cleared,
}

/// What a successful call returned.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    pub(crate) text: &'a str,
    /// What was read from the typed output, if the tool ran here.
    pub(crate) readout: Option<&'a Readout>,
}

impl Guard {
    /// Ends a call. Only a success moves the run.
    #[inline]
    pub(crate) fn settle(&mut self, book: &Book<'_>, ticket: &Ticket, ending: Ending<'_>) {
        let (tool, node) = (ticket.tool, book.tables.node(ticket.tool));
        let from_text;
        let (effect, readout) = match ending {
            Ending::Succeeded(Product { text, readout: None }) if node.output_matters => {
                from_text = Readout::of_text(book.tables, tool, text);
                (Effect::Succeeded, Some(&from_text))
            }
            Ending::Succeeded(product) => (Effect::Succeeded, product.readout),
            Ending::Failed => (Effect::Failed, None),
            Ending::Interrupted => (Effect::Interrupted, None),
            Ending::NotStarted => (Effect::NotStarted, None),
            Ending::Cleared => (Effect::Cleared, None),
        };
        let had_effect = matches!(effect, Effect::Succeeded | Effect::Interrupted);
        if had_effect || ticket.first {
            self.set_touched(tool, had_effect);
        }
        if let Some(missed) = self.missed(tool) {
            missed.end(&Entry::default(), effect);
        }
        if let Some(entry) = &ticket.entry {
            self.enter(book, tool, entry, effect, readout.map_or(&Keys::default(), |it| &it.keys));
        }
        if effect == Effect::Succeeded && node.flow != Flow::Anytime {
            (self.position, self.finished) = (tool, node.flow == Flow::Terminal);
            let narrowed = readout.and_then(|readout| readout.narrowed.as_ref());
            if narrowed.is_some() || self.narrowed().is_some() {
                self.history_mut().narrowed = narrowed.cloned();
            }
        }
    }

    fn enter(
        &mut self,
        book: &Book<'_>,
        tool: usize,
        entry: &Entry,
        effect: Effect,
        output: &Keys,
    ) {
        self.history_mut().ledger.end(book.tables, tool, entry, effect, output);
        // A list that has grown long with repeats is dropped, and made anew when it is needed.
        let longest = 2 * self.history().ledger.keys + 8;
        let Some(lists) = self.shortlists.0.get_mut() else { return };
        lists.get_mut().unwrap_or_else(PoisonError::into_inner).retain_mut(|(_, list)| {
            list.extend(entry.keys.all().iter().chain(output.all()).map(|it| it.digest));
            list.len() <= longest
        });
    }

    /// Clears one interrupted call with the keys of this one, if there is one.
    pub(crate) fn clear(&mut self, book: &Book<'_>, call: &Call<'_>) -> Option<()> {
        let (tables, ledger, mut entry) = (book.tables, &self.history().ledger, Entry::default());
        let tool = tables.find(call.name())?;
        read_input(tables, tool, &*book.parse(tool, call.arguments()).ok()?, &mut entry.keys)
            .ok()?;
        let in_all = ledger.rest(tables.total_of(tool)?)?;
        let unsettled = |tally: &AnyTally| Holds::<Count>::get(tally).map(|it| it.unsettled);
        let may_hold_it = |tally: &AnyTally| unsettled(tally) != Some(0);
        let is_there = tables.registers_of(tool).all(|(number, register)| {
            let Some(reading) = entry.keys.at(register.source).next() else {
                return ledger.rest(number).is_some_and(may_hold_it);
            };
            let mut rows = ledger.rows(reading.digest).iter();
            rows.any(|row| {
                row.register == number && row.key == reading.key && may_hold_it(&row.tally)
            })
        });
        (is_there && unsettled(in_all) != Some(u32::MAX)).then(|| {
            self.settle(
                book,
                &Ticket { tool, first: false, entry: Some(entry.into()) },
                Ending::Cleared,
            );
        })
    }
}
