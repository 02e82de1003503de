//! Names, edges and rules, and the checks on them. This layer knows nothing of calls.

// A `const fn` cannot box the text of a problem.
#![allow(clippy::result_large_err)]

mod builder;
mod check;
pub(crate) mod compiled;
pub(crate) mod decl;
pub(crate) mod link;
pub(crate) mod outline;
mod problem;
mod reach;
mod render;
pub(crate) mod syntax;
pub(crate) mod tables;

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub use builder::{GraphBuilder, GraphError};
use outline::{FORMAT_VERSION, Outline};
use tables::Tables;

/// A router's tools, edges and rules, by name. Every `Graph` has passed the router's checks.
///
/// Get one from a router (`CodeReview::graph()`), from [`Graph::builder`], or through serde. It is
/// cheap to clone, and prints as one line for each tool.
///
/// ```
/// use toolroute::Graph;
///
/// let graph = Graph::builder("CodeReview")
///     .tool("review", ["commit"])
///     .tool("commit", [])
///     .build()?;
/// assert_eq!(graph.to_string(), "commit -> (terminal)\nreview -> commit");
/// # Ok::<(), toolroute::GraphError>(())
/// ```
#[derive(Clone)]
pub struct Graph(Storage);

#[derive(Clone)]
enum Storage {
    Static(&'static Tables),
    Shared(Arc<Tables>),
}

/// The graph of a `router!`.
pub const fn static_graph(tables: &'static Tables) -> Graph {
    Graph(Storage::Static(tables))
}

impl Graph {
    /// Starts a graph. Snapshots of its runs carry `name`.
    pub fn builder(name: impl Into<String>) -> GraphBuilder {
        GraphBuilder::new(name.into())
    }

    /// The router's name.
    pub fn name(&self) -> &str {
        &self.tables().name
    }

    /// The names of the tools, in the order of their declaration.
    pub fn tools(&self) -> impl ExactSizeIterator<Item = &str> {
        let tables = self.tables();
        (0..tables.len()).map(|tool| tables.name_of(tool))
    }

    /// Whether the edges let `next` follow `prev`, or come first if `prev` is `None`.
    ///
    /// It takes constant time and never allocates. Rules about history need a [`Run`](crate::Run).
    #[inline]
    pub fn allows(&self, prev: Option<&str>, next: &str) -> bool {
        let tables = self.tables();
        match (self.position(prev), tables.find(next)) {
            (Some(from), Some(to)) => tables.has_edge(from, to),
            _ => false,
        }
    }

    /// The node that a run stands on after `prev`.
    #[inline]
    pub(crate) fn position(&self, prev: Option<&str>) -> Option<usize> {
        let tables = self.tables();
        prev.map_or(Some(tables.len()), |prev| tables.find(prev))
    }

    #[inline]
    pub(crate) fn tables(&self) -> &Tables {
        match &self.0 {
            Storage::Static(tables) => tables,
            Storage::Shared(tables) => tables,
        }
    }

    pub(crate) fn outline(&self) -> Outline {
        Outline::of(self.tables())
    }

    fn shared(tables: Tables) -> Self {
        Self(Storage::Shared(Arc::new(tables)))
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Graph").field(&self.outline()).finish()
    }
}

impl PartialEq for Graph {
    fn eq(&self, other: &Self) -> bool {
        self.outline() == other.outline()
    }
}

impl Eq for Graph {}

impl Serialize for Graph {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.outline().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Graph {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let outline = crate::stored::read(deserializer, "graph", FORMAT_VERSION)?;
        builder::build(&outline).map_err(serde::de::Error::custom)
    }
}
