//! The one place that decides whether a call may run. It does no I/O and runs no tool.

pub(crate) mod arguments;
pub(crate) mod call;
mod history;
pub(crate) mod keys;
pub(crate) mod nulls;
pub(crate) mod record;
mod rules;
mod shape;
pub(crate) mod transition;
pub(crate) mod violation;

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

/// A call that has begun. Dropping it leaves the call counted as interrupted.
#[derive(Clone, Debug)]
#[must_use]
pub(crate) struct Flight {
    pub(crate) tool: usize,
    keys: Keys,
    /// The tool had not been touched before.
    first: bool,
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

    pub(crate) fn check_order(&self, tables: &Tables, tool: usize) -> Result<(), Breach> {
        if self.in_order(tables, tool) {
            return Ok(());
        }
        Err(match self.position(tables) {
            Some(prev) if self.finished => {
                Rule::Order.because(format!("the run ended with `{prev}`"))
            }
            Some(prev) if tables.has_edge(self.position, tool) => {
                Rule::Order.because(format!("the result of `{prev}` rules it out"))
            }
            prev => Breach::order(prev),
        })
    }

    /// `requires`, `not_after`, `max_calls` and `must_call`, in that order.
    pub(crate) fn check_history(
        &self,
        tables: &Tables,
        tool: usize,
        keys: &Keys,
    ) -> Result<(), Breach> {
        self.judge(tables).check(tool, keys)
    }

    /// Whether the call's keys fit beside those that the run holds.
    pub(crate) fn check_room(
        &self,
        tables: &Tables,
        tool: usize,
        keys: &Keys,
        limit: usize,
    ) -> Result<(), Breach> {
        let history = self.history();
        let room = limit.saturating_sub(history.values.len());
        if room >= tables.sources.len() || history.new_keys(tables, tool, keys) <= room {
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

    /// Records that a call which passed its checks is about to start.
    #[inline]
    pub(crate) fn begin(&mut self, tables: &Tables, tool: usize, keys: Keys) -> Flight {
        let first = !self.is_touched(tool);
        self.set_touched(tool, true);
        if tables.node(tool).counted {
            self.memory().history.begin(tables, tool, &keys);
        }
        Flight { tool, keys, first }
    }

    /// The call failed or never started: it leaves no trace.
    pub(crate) fn release(&mut self, tables: &Tables, flight: Flight) {
        if flight.first {
            self.set_touched(flight.tool, false);
        }
        if tables.node(flight.tool).counted {
            self.memory().history.release(tables, flight.tool, &flight.keys);
        }
    }

    /// The call succeeded. Nothing else moves a run.
    #[inline]
    pub(crate) fn succeed(&mut self, tables: &Tables, flight: Flight, learned: Learned) {
        let node = tables.node(flight.tool);
        if node.counted {
            self.memory().history.succeed(tables, flight.tool, &flight.keys, &learned.keys);
        }
        if node.kind != Kind::Anytime {
            self.position = flight.tool;
            self.finished = node.kind == Kind::Terminal;
            if learned.narrowed.is_some() || self.narrowed().is_some() {
                self.memory().narrowed = learned.narrowed;
            }
        }
    }

    /// Releases one interrupted call with these keys, if there is one.
    pub(crate) fn forgive(&mut self, tables: &Tables, tool: usize, keys: Keys) -> bool {
        let found = self.history().is_unsettled(tables, tool, &keys);
        if found {
            self.release(tables, Flight { tool, keys, first: false });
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
