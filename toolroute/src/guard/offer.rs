//! Which tools some arguments would make legal.

use std::any::Any;

use super::book::Book;
use super::case::{Case, Horizon, Probe, Subject};
use super::rules::{self, AnyTally};
use super::state::Guard;
use super::violation::{Breach, Violation};
use crate::graph::decl::Role;
use crate::graph::tables::{NONE, Source, Tables};
use crate::key::{Key, Reading, bit};
use crate::platform::AnyInput;

/// How many keys an offer tries that are held back, for now, by a rule on some of their fields. Such a
/// key cannot be taken off the shortlist. Past this many the tool is offered, so that offers stay cheap.
const MAX_FRUITLESS_LOOKS: usize = 256;

impl Guard {
    pub(crate) fn legal<'a>(&'a self, book: Book<'a>) -> impl Iterator<Item = usize> + Clone {
        self.legal_at(book, Horizon::Now)
    }

    /// Whether nothing is legal, and no wait would change that.
    pub(crate) fn is_stuck(&self, book: Book<'_>) -> bool {
        self.legal_at(book, Horizon::AfterWaiting).next().is_none()
    }

    fn legal_at<'a>(
        &'a self,
        book: Book<'a>,
        horizon: Horizon,
    ) -> impl Iterator<Item = usize> + Clone {
        let (tables, now) = (book.tables, self.now(&book));
        // The next call drops the keys that have left their windows, which makes room.
        let expiry = tables.header.is_timed.then(|| self.index().next_expiry()).flatten();
        let makes_room = expiry.is_some() && (horizon != Horizon::Now || expiry <= now);
        let room = if makes_room { usize::MAX } else { self.room(&book) };
        tables.successors(self.position).filter(move |&tool| {
            self.in_order(tables, tool) && {
                let input = only_input(&book, tool);
                let case = self.case(tables, tool, Subject::Supposed(NONE, Probe::Free), now);
                self.is_possible(
                    &Case { horizon, input: input.as_deref().map(|it| it as &dyn Any), ..case },
                    room,
                )
            }
        })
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
    fn is_possible(&self, case: &Case<'_, AnyTally>, room: usize) -> bool {
        let tables = case.tables;
        let Some(room) = room.checked_sub(tables.output_keys(case.tool)) else { return false };
        let is_key = |(_, it): &(usize, &Source)| !it.in_output && !it.is_amount;
        let mut sources = tables.sources_of(case.tool).filter(is_key);
        let is_tight = room < tables.sources_of(case.tool).count();
        // One new value can serve all the sources that have as many fields.
        let mut new_keys = Vec::new();
        rules::allow(case)
            && sources.all(|(number, source)| {
                let needs_room = is_tight && source.recorded && !source.has_lists;
                let allows = |probe| {
                    rules::allow(&Case { subject: Subject::Supposed(number, probe), ..*case })
                };
                let unseen = || allows(Probe::Unseen);
                if !needs_room {
                    // A list passes only if one of its elements would alone, or if it is empty.
                    let may_be_keyless =
                        source.has_lists && tables.path_of(number).split(',').all(is_in_list);
                    return unseen()
                        || may_be_keyless && allows(Probe::Keyless)
                        || self.some_key_passes(case, number, |_| true);
                }
                let fields = tables.path_of(number).split(',').count();
                let fits = |key: &Key| {
                    key.parts().len() == fields
                        && source.typed.is_none_or(|it| it.could_write_exactly(key))
                };
                self.some_key_passes(case, number, fits) || {
                    new_keys.extend((!new_keys.contains(&fields)).then_some(fields));
                    new_keys.len() <= room && unseen()
                }
            })
    }

    /// Searches the source's shortlist, and takes off it the keys that are used up. A call with such
    /// a key puts it back, so each call pays for one look at most.
    fn some_key_passes(
        &self,
        case: &Case<'_, AnyTally>,
        source: usize,
        fits: impl Fn(&Key) -> bool,
    ) -> bool {
        let ledger = case.ledger;
        if ledger.keys == 0 {
            return false;
        }
        let lists = &mut self.index().shortlists;
        let list = match lists.iter().position(|(at, _)| *at == source) {
            Some(at) => &mut lists[at].1,
            None => {
                &mut lists
                    .push_mut((source, ledger.all_rows().map(|row| row.key.digest()).collect()))
                    .1
            }
        };
        let mut looks = MAX_FRUITLESS_LOOKS;
        for at in (0..list.len()).rev() {
            let mut may_pass_later = false;
            for row in ledger.rows(list[at]) {
                // A shorter key is that of a call whose list is empty.
                let omitted = case.tables.registers[row.register].omitted;
                let absent =
                    if omitted == 0 { 0 } else { omitted & fields_in_lists(case.tables, source) };
                let reading = Reading { source, key: row.key.clone(), digest: list[at], absent };
                let whole = supposing(case, &reading);
                let parts = || parts_of(case, &reading);
                if rules::allow(&whole) && fits(&row.key) {
                    if parts().all(|part| rules::allow(&supposing(case, &part))) {
                        return true;
                    }
                    if parts().any(|part| rules::is_spent(&supposing(case, &part))) {
                        continue;
                    }
                    let Some(left) = looks.checked_sub(1) else { return true };
                    looks = left;
                }
                may_pass_later |= rules::allow(&Case { horizon: Horizon::Ever, ..whole });
            }
            if !may_pass_later {
                list.swap_remove(at);
            }
        }
        false
    }
}

fn supposing<'a>(case: &Case<'a, AnyTally>, reading: &'a Reading) -> Case<'a, AnyTally> {
    let Reading { source, key, digest, absent } = reading;
    let probe = Probe::Known { key, digest: *digest, absent: *absent };
    Case { subject: Subject::Supposed(*source, probe), input: None, ..*case }
}

/// The keys that a call with this one has at its other sources, where it holds all their fields.
fn parts_of<'a>(
    case: &Case<'a, AnyTally>,
    whole: &'a Reading,
) -> impl Iterator<Item = Reading> + use<'a> {
    let (tables, tool) = (case.tables, case.tool);
    let others = tables.sources_of(tool).filter(move |(number, it)| {
        *number != whole.source && !it.in_output && !it.is_amount && !it.has_lists
    });
    others.filter_map(move |(number, _)| {
        let value = |path| {
            let at = tables.path_of(whole.source).split(',').position(|field| field == path)?;
            whole.fields().find_map(|(field, value)| (field == at).then_some(value))
        };
        let values = tables.path_of(number).split(',').map(value).collect::<Option<Vec<_>>>()?;
        Some(Reading::new(number, values.join(",").as_str().into()))
    })
}

fn is_in_list(path: &str) -> bool {
    path.contains('[')
}

/// A bit for each field of the source that an empty list could leave out.
fn fields_in_lists(tables: &Tables, source: usize) -> u64 {
    let fields = tables.path_of(source).split(',').enumerate();
    fields.filter(|(_, path)| is_in_list(path)).map(|(at, _)| bit(at)).sum()
}

/// The input of a tool that has checks and no fields. There is no other, so its checks can be asked.
fn only_input(book: &Book<'_>, tool: usize) -> Option<AnyInput> {
    book.tables.clauses_of(tool).iter().find(|clause| matches!(clause.role, Role::Check))?;
    let schema = book.specs.get(tool)?.schema();
    let is_empty =
        schema["additionalProperties"] == false && schema["properties"].as_object()?.is_empty();
    is_empty.then(|| book.parse(tool, "{}").ok())?
}
