//! The one place that decides whether a call may run. It does no I/O and runs no tool.

pub(crate) mod arguments;
pub(crate) mod call;
mod history;
pub(crate) mod keys;
pub(crate) mod nulls;
pub(crate) mod record;
mod rules;
mod sets;
pub(crate) mod shape;
pub(crate) mod transition;
pub(crate) mod violation;

use std::any::Any;
use std::sync::LazyLock;

use crate::graph::tables::{Kind, Tables};
use history::History;
use keys::{Keys, Learned};
use rules::Judge;
use violation::{Breach, Rule, Violation};

/// Where one run stands. Every method takes the tables of the router that it was made for.
#[derive(Clone, Debug)]
pub(crate) struct Guard {
    /// The last tool that moved the run, or the start node.
    position: usize,
    finished: bool,
    /// Bit `n % 128` is set once tool `n` may have had an effect. It costs no allocation, and lets a
    /// rule that is added later tell a tool that never ran from one that was not counted.
    touched: [u64; 2],
    /// Allocated by the first call that a rule watches.
    memory: Option<Box<Memory>>,
}

#[derive(Clone, Debug, Default)]
struct Memory {
    history: History,
    /// The successors that the last result left.
    narrowed: Option<Vec<usize>>,
}

/// A call to a known tool. Once it has [begun](Guard::begin), it counts as interrupted until it is
/// released or succeeds.
#[derive(Clone, Debug)]
pub(crate) struct Flight {
    pub(crate) tool: usize,
    pub(crate) keys: Keys,
    /// The tool had not been touched before.
    first: bool,
}

/// What is known of the edge from the position to a call's tool.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Edge {
    Unknown,
    /// The call is a typed step, which does not compile without its edge.
    Compiled,
}

/// A [`Flight`] of a tool that no rule concerns. It fits in two registers.
#[must_use]
pub(crate) struct PlainFlight {
    pub(crate) tool: usize,
    first: bool,
}

impl Flight {
    #[inline]
    pub(crate) fn new(tool: usize) -> Self {
        Self { tool, keys: Keys::default(), first: false }
    }
}

impl From<PlainFlight> for Flight {
    fn from(PlainFlight { tool, first }: PlainFlight) -> Self {
        Self { tool, keys: Keys::default(), first }
    }
}

impl Guard {
    #[inline]
    pub(crate) fn new(tables: &Tables) -> Self {
        Self { position: tables.len(), finished: false, touched: [0; 2], memory: None }
    }

    pub(crate) fn position<'t>(&self, tables: &'t Tables) -> Option<&'t str> {
        (self.position != tables.len()).then(|| tables.name_of(self.position))
    }

    #[inline]
    pub(crate) fn is_finished(&self) -> bool {
        self.finished
    }

    /// The order check: edges, as the last result narrowed them.
    #[inline]
    pub(crate) fn in_order(&self, tables: &Tables, tool: usize) -> bool {
        !self.finished
            && tables.has_edge(self.position, tool)
            && self
                .narrowed()
                .is_none_or(|left| left.contains(&tool) || tables.node(tool).kind == Kind::Anytime)
    }

    #[inline]
    pub(crate) fn check_order(&self, tables: &Tables, tool: usize) -> Result<(), Breach> {
        if self.in_order(tables, tool) { Ok(()) } else { Err(self.out_of_order(tables, tool)) }
    }

    #[cold]
    fn out_of_order(&self, tables: &Tables, tool: usize) -> Breach {
        match self.position(tables) {
            Some(prev) if self.finished => {
                Rule::Order.because(format!("the run ended with `{prev}`"))
            }
            Some(prev) if tables.has_edge(self.position, tool) => {
                Rule::Order.because(format!("the result of `{prev}` rules it out"))
            }
            prev => Breach::order(prev),
        }
    }

    /// `requires`, `not_after`, `max_calls` and `must_call`, in that order.
    pub(crate) fn check_history(&self, tables: &Tables, flight: &Flight) -> Result<(), Breach> {
        self.judge(tables).check(flight.tool, &flight.keys)
    }

    /// Whether the call's keys fit beside those that the run holds.
    pub(crate) fn check_room(
        &self,
        tables: &Tables,
        flight: &Flight,
        limit: usize,
    ) -> Result<(), Breach> {
        let history = self.history();
        let room = limit.saturating_sub(history.values.len());
        if room >= tables.sources.len()
            || history.new_keys(tables, flight.tool, &flight.keys) <= room
        {
            return Ok(());
        }
        Err(Rule::KeyLimit.because(format!(
            "it would add a value for the rules to remember, and this run has reached its limit of {limit}"
        )))
    }

    /// Whether the model may give its final answer.
    pub(crate) fn check_finish(&self, tables: &Tables) -> Result<(), Breach> {
        self.judge(tables).check_end(None)
    }

    /// The tools that some arguments would make legal.
    pub(crate) fn legal<'a>(&'a self, tables: &'a Tables) -> impl Iterator<Item = usize> + Clone {
        tables.successors(self.position).filter(move |&tool| {
            self.in_order(tables, tool)
                && (tables.node(tool).plain || self.judge(tables).is_possible(tool))
        })
    }

    pub(crate) fn violation(
        &self,
        tables: &Tables,
        breach: Breach,
        name: &str,
        router_version: String,
    ) -> Violation {
        let legal = self.legal(tables).map(|tool| tables.name_of(tool));
        Violation::new(breach, self.position(tables), name, legal, router_version)
    }

    /// Begins a call for which the order check is the only one, if it passes.
    #[inline(always)]
    pub(crate) fn begin_plain(
        &mut self,
        tables: &Tables,
        tool: usize,
        edge: Edge,
    ) -> Option<PlainFlight> {
        let passes = tables.node(tool).plain
            && !self.finished
            && self.narrowed().is_none()
            && (edge == Edge::Compiled || tables.has_edge(self.position, tool));
        debug_assert!(!passes || self.in_order(tables, tool));
        passes.then(|| PlainFlight { tool, first: self.touch(tool) })
    }

    /// [`succeed`](Self::succeed), with nothing to count or learn.
    #[inline]
    pub(crate) fn succeed_plain(&mut self, tables: &Tables, flight: PlainFlight) {
        self.advance(tables, flight.tool);
    }

    /// Begins a call that is in order, if its input passes every rule and limit.
    pub(crate) fn begin_if_clear(
        &mut self,
        tables: &Tables,
        flight: &mut Flight,
        input: &dyn Any,
        max_keys: usize,
    ) -> bool {
        let passes = flight.keys.read_input(tables, flight.tool, input).is_ok()
            && self.check_history(tables, flight).is_ok()
            && self.check_room(tables, flight, max_keys).is_ok();
        if passes {
            self.begin(tables, flight);
        }
        passes
    }

    /// Records that a call which passed its checks is about to start.
    #[inline]
    pub(crate) fn begin(&mut self, tables: &Tables, flight: &mut Flight) {
        flight.first = self.touch(flight.tool);
        if tables.node(flight.tool).counted {
            self.memory().history.begin(tables, flight.tool, &flight.keys);
        }
    }

    /// The call failed or never started: it leaves no trace.
    pub(crate) fn release(&mut self, tables: &Tables, flight: &Flight) {
        if flight.first {
            self.set_touched(flight.tool, false);
        }
        if tables.node(flight.tool).counted {
            self.memory().history.release(tables, flight.tool, &flight.keys);
        }
    }

    /// The call succeeded. Nothing else moves a run.
    #[inline]
    pub(crate) fn succeed(&mut self, tables: &Tables, flight: &Flight, learned: &mut Learned) {
        let node = tables.node(flight.tool);
        if node.counted {
            self.memory().history.succeed(tables, flight.tool, &flight.keys, &learned.keys);
        }
        self.advance(tables, flight.tool);
        if node.kind != Kind::Anytime && (learned.narrowed.is_some() || self.narrowed().is_some()) {
            self.memory().narrowed = learned.narrowed.take();
        }
    }

    #[inline]
    fn advance(&mut self, tables: &Tables, tool: usize) {
        let kind = tables.node(tool).kind;
        if kind != Kind::Anytime {
            self.position = tool;
            self.finished = kind == Kind::Terminal;
        }
    }

    /// Releases one interrupted call with these keys, if there is one.
    pub(crate) fn forgive(&mut self, tables: &Tables, flight: &Flight) -> bool {
        let found = self.history().is_unsettled(tables, flight.tool, &flight.keys);
        if found {
            self.release(tables, flight);
        }
        found
    }

    #[inline]
    fn narrowed(&self) -> Option<&[usize]> {
        self.memory.as_ref()?.narrowed.as_deref()
    }

    fn history(&self) -> &History {
        static EMPTY: LazyLock<History> = LazyLock::new(History::default);
        self.memory.as_ref().map_or_else(|| &*EMPTY, |memory| &memory.history)
    }

    fn judge<'a>(&'a self, tables: &'a Tables) -> Judge<'a> {
        Judge { tables, history: self.history() }
    }

    fn memory(&mut self) -> &mut Memory {
        self.memory.get_or_insert_default()
    }

    /// Tells whether it is the first time.
    #[inline]
    fn touch(&mut self, tool: usize) -> bool {
        let first = !self.is_touched(tool);
        self.set_touched(tool, true);
        first
    }

    #[inline]
    fn is_touched(&self, tool: usize) -> bool {
        self.touched[tool / 64 % 2] >> (tool % 64) & 1 == 1
    }

    #[inline]
    fn set_touched(&mut self, tool: usize, touched: bool) {
        let word = &mut self.touched[tool / 64 % 2];
        *word = *word & !(1 << (tool % 64)) | u64::from(touched) << (tool % 64);
    }
}
