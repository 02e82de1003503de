//! Where one run stands.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock, Mutex, OnceLock};

use super::case::{Case, Horizon, Subject};
use super::ledger::{Entry, Ledger};
use super::record::ToolRecord;
use super::rules::AnyTally;
use super::rules::count::Count;
use super::violation::{Breach, Rule};
use crate::graph::tables::{Flow, Tables};

/// Every method takes the tables of the router that it was made for. A clone is cheap.
#[derive(Clone, Debug)]
pub(crate) struct Guard {
    /// The last tool that moved the run, or the start node.
    pub(super) position: usize,
    pub(super) finished: bool,
    /// Bit `n % 128` is set once tool `n` may have had an effect. It costs no allocation, and lets a
    /// rule that is added later tell a tool that never ran from one that was not counted.
    touched: [u64; 2],
    /// Allocated by the first call that a rule watches.
    pub(super) history: Option<Arc<History>>,
    pub(super) shortlists: Shortlists,
}

#[derive(Clone, Debug, Default)]
pub(super) struct History {
    pub(super) ledger: Ledger<AnyTally>,
    /// The successors that the last result left.
    pub(super) narrowed: Option<Vec<usize>>,
    /// What a snapshot held that this router does not watch. It is written back, so that a replica
    /// with an older router does not erase it.
    pub(super) unwatched: Arc<BTreeMap<String, ToolRecord>>,
    /// The calls made since, for each tool that has such a record.
    pub(super) missed: BTreeMap<usize, Count>,
}

/// For some sources, the digests of the keys that might still make their tool legal. They only
/// spare [`Guard::legal`] a search, so a clone starts with none.
#[derive(Debug, Default)]
pub(super) struct Shortlists(pub(super) OnceLock<Box<Mutex<Vec<Shortlist>>>>);

type Shortlist = (usize, Vec<u64>);

impl Clone for Shortlists {
    fn clone(&self) -> Self {
        Self::default()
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
        let shortlists = Shortlists::default();
        Self { position: tables.len(), finished: false, touched: [0; 2], history: None, shortlists }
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
    ) -> Case<'a, AnyTally> {
        Case { tables, ledger: &self.history().ledger, tool, subject, horizon: Horizon::Now }
    }

    /// The tool's calls since the resume, if a part of its record is unwatched.
    #[inline]
    pub(super) fn missed(&mut self, tool: usize) -> Option<&mut Count> {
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
