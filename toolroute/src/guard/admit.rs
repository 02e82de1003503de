//! Lets a call in. The order of the checks is written here, and nowhere else.

use super::book::Book;
use super::call::Call;
use super::case::Subject;
use super::rules;
use super::state::{Guard, Ticket};
use super::tally::Entry;
use super::values::read_input;
use super::violation::{Breach, Rule, Violation};
use super::wrappers::unwrapped;
use crate::graph::spelling::spell;
use crate::graph::tables::{Flow, NONE, Tables};
use crate::key::Keys;
use crate::platform::AnyInput;

/// The room that is kept free for each list that a call under way may return.
const ROOM_FOR_A_LIST: usize = 4096;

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
    pub(crate) input: &'a mut Option<AnyInput>,
    /// The tools of the calls that it would run beside.
    pub(crate) under_way: &'a [usize],
    pub(crate) remarks: Option<Box<Remarks>>,
}

/// What the guard has to say about a call that it does not refuse.
#[derive(Default)]
pub(crate) struct Remarks {
    /// The first failed check that the leniency let pass.
    pub(crate) excused: Option<Violation>,
    /// The `else approval` rules that it breaks.
    pub(crate) concerns: Vec<Concern>,
    /// The call as it was judged, if that is not how it was sent. Nothing may use the other from here on.
    pub(crate) mended: Option<Call<'static>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Concern {
    /// The rule as it is spelt, by which an approval waives it.
    pub(crate) rule: String,
    pub(crate) violation: Violation,
}

impl<'a> Request<'a> {
    #[inline]
    pub(crate) fn new(
        call: &'a Call<'a>,
        input: &'a mut Option<AnyInput>,
        leniency: Leniency,
    ) -> Self {
        Self { call, leniency, input, under_way: &[], remarks: None }
    }

    #[inline]
    fn call(&self) -> &Call<'a> {
        self.remarks.as_ref().and_then(|remarks| remarks.mended.as_ref()).unwrap_or(self.call)
    }

    #[cold]
    fn unwrap_name(&mut self, book: &Book<'_>) -> Option<usize> {
        let mut names = unwrapped(self.call.name()).filter(|_| book.settings.mends);
        let tool = names.find_map(|name| book.tables.find(name))?;
        let call = self.call.mended(book.tables.name_of(tool), self.call.arguments().to_owned());
        self.remarks.get_or_insert_default().mended = Some(call);
        Some(tool)
    }

    /// Tells whether it changed them.
    #[cold]
    fn mend_arguments(&mut self, book: &Book<'_>, tool: usize) -> bool {
        let Some(arguments) = book.mend(tool, self.call.arguments()) else { return false };
        let call = self.call.mended(book.tables.name_of(tool), arguments);
        self.remarks.get_or_insert_default().mended = Some(call);
        true
    }

    /// A typed input is mended only if it cannot be parsed, so a call that a tool takes is never changed.
    /// Any object parses as the input of a graph's tool, so there the schema alone decides.
    #[inline]
    fn read(&mut self, book: &Book<'_>, tool: usize, keys: &mut Keys) -> Result<(), Breach> {
        let input = match self.input.take() {
            Some(input) => input,
            None => {
                let is_mended =
                    book.given_schema(tool).is_some() && self.mend_arguments(book, tool);
                match book.parse(tool, self.call().arguments()) {
                    Err(_) if !is_mended && self.mend_arguments(book, tool) => {
                        book.parse(tool, self.call().arguments())?
                    }
                    parsed => parsed?,
                }
            }
        };
        let read = read_input(book.tables, tool, &*input, self.call().arguments(), keys);
        *self.input = Some(input);
        read
    }
}

/// A call's tool and, if they can be read, its keys: those that it would be admitted with.
pub(super) fn identify(book: &Book<'_>, call: &Call<'_>) -> Option<(usize, Option<Keys>)> {
    let (mut input, mut keys) = (None, Keys::default());
    let mut request = Request::new(call, &mut input, Leniency::None);
    let tool = book.tables.find(call.name()).or_else(|| request.unwrap_name(book))?;
    Some((tool, request.read(book, tool, &mut keys).ok().map(|()| keys)))
}

impl Guard {
    /// Checks a call and counts it. Whoever gets the ticket [settles](Self::settle) it.
    #[inline(always)]
    pub(crate) fn admit(
        &mut self,
        book: &Book<'_>,
        request: &mut Request<'_>,
    ) -> Result<Ticket, Breach> {
        let mut entry = Entry { began: self.tick(book), ..Entry::default() };
        let tool = self.judge(book, request, &mut entry)?;
        let first = !self.is_touched(tool);
        self.set_touched(tool, true);
        if let Some(missed) = self.missed(tool) {
            missed.begin();
        }
        let entry =
            (book.tables.node(tool).register != NONE).then(|| self.count(book, tool, entry));
        Ok(Ticket { tool, first, entry })
    }

    fn count(&mut self, book: &Book<'_>, tool: usize, entry: Entry) -> Box<Entry> {
        self.history_mut().ledger.begin(book.tables, tool, &entry);
        Box::new(entry)
    }

    /// Whether a call breaks an edge or a rule now. It counts nothing.
    pub(crate) fn is_illegal(&self, book: &Book<'_>, call: &Call<'_>) -> bool {
        let mut input = None;
        let mut request = Request::new(call, &mut input, Leniency::Rules);
        // Its other faults are the same whenever it is made.
        let _ = self.judge(
            book,
            &mut request,
            &mut Entry { began: self.now(book), ..Entry::default() },
        );
        request.remarks.is_some_and(|remarks| remarks.excused.is_some())
    }

    /// Every check, in order. Returns the tool.
    fn judge(
        &self,
        book: &Book<'_>,
        request: &mut Request<'_>,
        entry: &mut Entry,
    ) -> Result<usize, Breach> {
        let (tables, call) = (book.tables, request.call);
        let tool = tables.find(call.name()).or_else(|| request.unwrap_name(book));
        if call.cut_off {
            self.fail(book, request, Leniency::All, Breach::cut_off())?;
        }
        let tool = tool.ok_or_else(Breach::unknown_tool)?;
        if !self.in_order(tables, tool) {
            self.fail(book, request, Leniency::Rules, self.out_of_order(tables, tool))?;
        }
        let is_text = request.input.is_none();
        if let Err(breach) = request.read(book, tool, &mut entry.keys) {
            entry.keys = Keys::default();
            return self.fail(book, request, Leniency::All, breach).map(|()| tool);
        }
        if is_text && let Err(breach) = book.check_bounds(tool, request.call().arguments()) {
            self.fail(book, request, Leniency::All, breach)?;
        }
        if tables.has_rules(tool) {
            self.judge_rules(book, request, tool, entry)?;
        }
        if call.premature {
            let why = "it was not legal when this turn began; read the earlier results, then call it again";
            self.fail(book, request, Leniency::Rules, Rule::SameTurn.because(why))?;
        }
        if tables.node(tool).register != NONE
            && !self.has_room(book, tool, &entry.keys, request.under_way)
        {
            return Err(Rule::KeyLimit.because(format!(
                "it would add a value for the rules to remember, and this run has reached its limit of {}",
                book.settings.max_keys
            )));
        }
        Ok(tool)
    }

    #[inline(never)]
    fn judge_rules(
        &self,
        book: &Book<'_>,
        request: &mut Request<'_>,
        tool: usize,
        entry: &Entry,
    ) -> Result<(), Breach> {
        let (tables, input) = (book.tables, request.input.take());
        let mut case = self.case(tables, tool, Subject::Call(&entry.keys), entry.began);
        case.input = input.as_deref().map(|input| input as _);
        let judged = rules::judge(&case, |judgement, waivable| {
            match (judgement.err().and_then(|it| it.breach), waivable) {
                (None, _) => Ok(()),
                (Some(breach), None) => self.fail(book, request, Leniency::Rules, breach),
                (Some(breach), Some(rule)) => {
                    let (option, violation) =
                        (rule[0].role.option(), self.violation(book, breach, tables.name_of(tool)));
                    let rule = format!("{} {}", option.unwrap_or_default(), spell(tables, rule));
                    request
                        .remarks
                        .get_or_insert_default()
                        .concerns
                        .push(Concern { rule, violation });
                    Ok(())
                }
            }
        });
        *request.input = input;
        judged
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
        if request.remarks.as_ref().is_none_or(|remarks| remarks.excused.is_none()) {
            let violation = self.violation(book, breach, request.call().name());
            request.remarks.get_or_insert_default().excused = Some(violation);
        }
        Ok(())
    }

    /// A key from an output is not known yet, so it may be new.
    #[inline]
    fn has_room(&self, book: &Book<'_>, tool: usize, keys: &Keys, under_way: &[usize]) -> bool {
        let tables = book.tables;
        let lists =
            |tool| tables.sources_of(tool).filter(|(_, it)| it.in_output && it.has_lists).count();
        let kept = under_way.iter().map(|&it| tables.output_keys(it) + lists(it) * ROOM_FOR_A_LIST);
        let Some(room) =
            self.room(book).saturating_sub(kept.sum()).checked_sub(tables.output_keys(tool))
        else {
            return false;
        };
        keys.all().len().saturating_mul(tables.header.registers) <= room
            || self.history().ledger.new_keys(tables, tool, keys) <= room
    }

    /// Whether the model may give its final answer.
    pub(crate) fn check_finish(&self, tables: &Tables) -> Result<(), Breach> {
        let keys = Keys::default();
        let judgement =
            rules::must_call::judge(&self.case(tables, NONE, Subject::Call(&keys), None));
        judgement.err().and_then(|unmet| unmet.breach).map_or(Ok(()), Err)
    }

    /// Whether nothing that the calls `under_way` can do would change the verdict on a call of `tool`.
    pub(crate) fn is_independent(&self, book: &Book<'_>, tool: usize, under_way: &[usize]) -> bool {
        let (tables, node) = (book.tables, book.tables.node(tool));
        let router =
            if node.flow == Flow::Terminal { tables.clauses_of(tables.len()) } else { &[] };
        let clauses = tables.clauses_of(tool).iter().chain(router);
        let reads_memory = clauses.clone().any(|it| it.check.is_some_and(|it| it.takes_memory));
        under_way.iter().all(|&earlier| {
            let leaves = tables.node(earlier);
            (leaves.flow == Flow::Anytime || tables.has_edge(earlier, tool))
                && leaves.narrow.is_none()
                && !(reads_memory && leaves.remember.is_some())
                && clauses.clone().all(|clause| clause.register == NONE || clause.tool != earlier)
        })
    }
}
