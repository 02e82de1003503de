//! Lets a call in. The order of the checks is written here, and nowhere else.

use super::book::Book;
use super::call::Call;
use super::case::Subject;
use super::ledger::{Entry, Tally};
use super::rules;
use super::state::{Guard, Ticket};
use super::values::read_input;
use super::violation::{Breach, Rule, Violation};
use crate::graph::tables::{Flow, NONE, Tables};
use crate::key::Keys;
use crate::platform::AnyInput;

/// Which failed checks are only reported.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Leniency {
    None,
    /// Edges and rules, for warn mode.
    Rules,
    /// All, for a call that has already happened.
    All,
}

/// A call on its way through the checks.
pub(crate) struct Request<'a> {
    pub(crate) call: &'a Call<'a>,
    pub(crate) leniency: Leniency,
    /// What the tool will receive. A typed step brings it; otherwise it is parsed from the call.
    pub(crate) input: Option<AnyInput>,
    /// The first failed check that the leniency let pass.
    pub(crate) waived: Option<Violation>,
}

impl<'a> Request<'a> {
    #[inline]
    pub(crate) fn new(call: &'a Call<'a>, leniency: Leniency) -> Self {
        Self { call, leniency, input: None, waived: None }
    }
}

impl Guard {
    /// Checks a call and counts it. Whoever gets the ticket [settles](Self::settle) it.
    #[inline]
    pub(crate) fn admit(
        &mut self,
        book: &Book<'_>,
        request: &mut Request<'_>,
    ) -> Result<Ticket, Breach> {
        let mut entry = Entry::default();
        let tool = self.judge(book, request, &mut entry.keys)?;
        let first = !self.is_touched(tool);
        self.set_touched(tool, true);
        if let Some(missed) = self.missed(tool) {
            missed.begin(&entry);
        }
        let entry = (book.tables.node(tool).register != NONE).then(|| {
            self.history_mut().ledger.begin(book.tables, tool, &entry);
            Box::new(entry)
        });
        Ok(Ticket { tool, first, entry })
    }

    /// Whether a call breaks an edge or a rule now. It counts nothing.
    pub(crate) fn is_illegal(&self, book: &Book<'_>, call: &Call<'_>) -> bool {
        let mut request = Request::new(call, Leniency::Rules);
        // Its other faults are the same whenever it is made.
        let _ = self.judge(book, &mut request, &mut Keys::default());
        request.waived.is_some()
    }

    /// Every check, in order. Returns the tool.
    #[inline]
    fn judge(
        &self,
        book: &Book<'_>,
        request: &mut Request<'_>,
        keys: &mut Keys,
    ) -> Result<usize, Breach> {
        let (tables, call) = (book.tables, request.call);
        if call.cut_off {
            self.fail(book, request, Leniency::All, Breach::cut_off())?;
        }
        let tool = tables.find(call.name()).ok_or_else(Breach::unknown_tool)?;
        if !self.in_order(tables, tool) {
            self.fail(book, request, Leniency::Rules, self.out_of_order(tables, tool))?;
        }
        if let Err(breach) = read(book, tool, request, keys) {
            *keys = Keys::default();
            return self.fail(book, request, Leniency::All, breach).map(|()| tool);
        }
        if let Err(Some(breach)) = rules::judge(&self.case(tables, tool, Subject::Call(keys))) {
            self.fail(book, request, Leniency::Rules, breach)?;
        }
        if call.premature {
            let why = "it was not legal when this turn began; read the earlier results, then call it again";
            self.fail(book, request, Leniency::Rules, Rule::SameTurn.because(why))?;
        }
        if tables.node(tool).register != NONE && self.new_keys(tables, tool, keys) > self.room(book)
        {
            return Err(Rule::KeyLimit.because(format!(
                "it would add a value for the rules to remember, and this run has reached its limit of {}",
                book.settings.max_keys
            )));
        }
        Ok(tool)
    }

    /// Refuses, unless the request is lenient enough.
    #[cold]
    fn fail(
        &self,
        book: &Book<'_>,
        request: &mut Request<'_>,
        needed: Leniency,
        breach: Breach,
    ) -> Result<(), Breach> {
        if request.leniency < needed {
            return Err(breach);
        }
        request.waived.get_or_insert_with(|| self.violation(book, breach, request.call.name()));
        Ok(())
    }

    /// How many keys a call could add. One from its output is not known yet, so it may be new.
    fn new_keys(&self, tables: &Tables, tool: usize, keys: &Keys) -> usize {
        let is_new = |it: &&_| !self.history().ledger.has(it);
        let mut new: Vec<_> = keys
            .all()
            .iter()
            .filter(|it| tables.sources[it.source].recorded)
            .filter(is_new)
            .map(|it| &it.key)
            .collect();
        new.sort_unstable();
        new.dedup();
        new.len() + tables.output_keys(tool)
    }

    /// Whether the model may give its final answer.
    pub(crate) fn check_finish(&self, tables: &Tables) -> Result<(), Breach> {
        let keys = Keys::default();
        let judgement = rules::must_call::judge(&self.case(tables, NONE, Subject::Call(&keys)));
        judgement.err().flatten().map_or(Ok(()), Err)
    }

    /// Whether nothing that the calls `under_way` can do would change the verdict on a call of `tool`.
    pub(crate) fn is_independent(&self, book: &Book<'_>, tool: usize, under_way: &[usize]) -> bool {
        let (tables, node) = (book.tables, book.tables.node(tool));
        let router =
            if node.flow == Flow::Terminal { tables.clauses_of(tables.len()) } else { &[] };
        let clauses = tables.clauses_of(tool).iter().chain(router).filter(|it| it.register != NONE);
        let keys = |tool: usize| tables.sources_of(tool).filter(|(_, it)| it.recorded).count();
        // Their failures would make room for its keys, but then it is refused here and waits.
        let has_room = keys(tool)
            + under_way.iter().map(|&it| tables.output_keys(it)).sum::<usize>()
            <= self.room(book);
        has_room
            && under_way.iter().all(|&earlier| {
                let leaves = tables.node(earlier);
                (leaves.flow == Flow::Anytime || tables.has_edge(earlier, tool))
                    && leaves.narrow.is_none()
                    && clauses.clone().all(|clause| clause.tool != earlier)
            })
    }
}

#[inline]
fn read(
    book: &Book<'_>,
    tool: usize,
    request: &mut Request<'_>,
    keys: &mut Keys,
) -> Result<(), Breach> {
    let input = match &mut request.input {
        Some(input) => input,
        none => none.insert(book.parse(tool, request.call.arguments())?),
    };
    read_input(book.tables, tool, &**input, keys)
}
