//! Where one run stands.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};

use serde_json::Value;

use super::case::{Case, Horizon, Subject};
use super::ledger::Ledger;
use super::record::{Missed, ToolRecord};
use super::rules::AnyTally;
use super::tally::Entry;
use super::violation::{Breach, Rule};
use crate::graph::tables::{Flow, Tables};
use crate::key::Key;
use crate::memory::Memory;
use crate::time::Time;

/// Every method takes the tables of the router that it was made for. A clone is cheap, and is only
/// for writing out.
#[derive(Clone, Debug)]
pub(crate) struct Guard {
    /// The last tool that moved the run, or the start node.
    pub(super) position: usize,
    pub(super) finished: bool,
    /// Bit `n % 128` is set once tool `n` may have had an effect. It costs no allocation, and lets a
    /// rule that is added later tell a tool that never ran from one that was not counted.
    touched: [u64; 2],
    /// Allocated for a memory, or by the first call that a rule watches.
    pub(super) history: Option<Arc<History>>,
    pub(super) index: LazyIndex,
}

#[derive(Clone, Debug, Default)]
pub(super) struct History {
    pub(super) ledger: Ledger<AnyTally>,
    /// The successors that the last result left.
    pub(super) narrowed: Option<Vec<usize>>,
    /// The step of the last call that ended.
    pub(super) step: u64,
    /// The latest time that the run has seen.
    pub(super) now: Option<Time>,
    /// The time given to calls whose own is not known, while it can still be corrected.
    pub(super) stand_in: Option<Time>,
    pub(super) memory: Option<Memory>,
    /// The memory may have changed since it was last written.
    pub(super) memory_is_unwritten: bool,
    pub(super) unwatched: Arc<Unwatched>,
    /// The calls made since the resume, for each tool that has an unwatched record.
    pub(super) missed: BTreeMap<usize, Missed>,
}

/// What a snapshot held that this router does not watch. It is written back, so that a replica with an
/// older router does not erase it.
#[derive(Clone, Debug, Default)]
pub(super) struct Unwatched {
    pub(super) tools: BTreeMap<String, ToolRecord>,
    pub(super) memory: Option<Value>,
    /// The stored `narrowed` and `narrow_checked`, until the run moves.
    pub(super) narrowing: Option<(Option<Vec<String>>, bool)>,
}

/// What spares the guard a search of its keys. A snapshot needs none of it.
#[derive(Debug, Default)]
pub(super) struct Index {
    /// For some sources, the digests of the keys that might still make their tool legal.
    pub(super) shortlists: Vec<(usize, Vec<u64>)>,
    /// When the keys that are in a window may leave it, with their registers.
    pub(super) expiries: BinaryHeap<Reverse<(Time, usize, Key)>>,
}

impl Index {
    #[inline]
    pub(super) fn next_expiry(&self) -> Option<Time> {
        self.expiries.peek().map(|Reverse((at, ..))| *at)
    }
}

#[derive(Debug, Default)]
pub(super) struct LazyIndex(pub(super) OnceLock<Box<Mutex<Index>>>);

impl Clone for LazyIndex {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl LazyIndex {
    pub(super) fn get_mut(&mut self) -> Option<&mut Index> {
        Some(self.0.get_mut()?.get_mut().unwrap_or_else(PoisonError::into_inner))
    }
}

/// An admitted call. It counts as interrupted until it is settled.
#[derive(Clone, Debug)]
pub(crate) struct Ticket {
    pub(crate) tool: usize,
    /// The tool had not been touched before.
    pub(super) first: bool,
    /// Present if some rule watches the tool.
    pub(super) entry: Option<Box<Entry>>,
}

impl Guard {
    #[inline]
    pub(crate) fn new(tables: &Tables) -> Self {
        let history = tables.header.memory.map(|new| {
            Arc::new(History {
                memory: Some(new()),
                memory_is_unwritten: true,
                ..History::default()
            })
        });
        Self {
            position: tables.len(),
            finished: false,
            touched: [0; 2],
            history,
            index: LazyIndex::default(),
        }
    }

    pub(crate) fn position<'t>(&self, tables: &'t Tables) -> Option<&'t str> {
        (self.position != tables.len()).then(|| tables.name_of(self.position))
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.finished
    }

    /// The order check: edges, as the last result narrowed them.
    #[inline]
    pub(super) fn in_order(&self, tables: &Tables, tool: usize) -> bool {
        let is_left =
            |left: &[usize]| left.contains(&tool) || tables.node(tool).flow == Flow::Anytime;
        !self.finished
            && tables.has_edge(self.position, tool)
            && self.narrowed().is_none_or(is_left)
    }

    #[cold]
    pub(super) fn out_of_order(&self, tables: &Tables, tool: usize) -> Breach {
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

    #[inline]
    pub(super) fn narrowed(&self) -> Option<&[usize]> {
        self.history.as_ref()?.narrowed.as_deref()
    }

    #[inline]
    pub(super) fn history(&self) -> &History {
        static EMPTY: LazyLock<History> = LazyLock::new(History::default);
        self.history.as_deref().unwrap_or_else(|| &EMPTY)
    }

    #[inline]
    pub(super) fn history_mut(&mut self) -> &mut History {
        Arc::make_mut(self.history.get_or_insert_default())
    }

    #[inline]
    pub(super) fn case<'a>(
        &'a self,
        tables: &'a Tables,
        tool: usize,
        subject: Subject<'a>,
        now: Option<Time>,
    ) -> Case<'a, AnyTally> {
        let History { ledger, memory, .. } = self.history();
        Case {
            tables,
            ledger,
            memory: memory.as_ref(),
            now,
            tool,
            subject,
            input: None,
            horizon: Horizon::Now,
        }
    }

    pub(super) fn index(&self) -> MutexGuard<'_, Index> {
        self.index.0.get_or_init(Box::default).lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub(super) fn index_mut(&mut self) -> &mut Index {
        self.index.0.get_or_init(Box::default);
        self.index.get_mut().expect("it has just been made")
    }

    /// The tool's calls since the resume, if a part of its record is unwatched.
    #[inline]
    pub(super) fn missed(&mut self, tool: usize) -> Option<&mut Missed> {
        self.history.as_ref()?.missed.get(&tool)?;
        self.history_mut().missed.get_mut(&tool)
    }

    #[inline]
    pub(super) fn is_touched(&self, tool: usize) -> bool {
        self.touched[tool / 64 % 2] >> (tool % 64) & 1 == 1
    }

    #[inline]
    pub(super) fn set_touched(&mut self, tool: usize, touched: bool) {
        let word = &mut self.touched[tool / 64 % 2];
        *word = *word & !(1 << (tool % 64)) | u64::from(touched) << (tool % 64);
    }
}
