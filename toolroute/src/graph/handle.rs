//! A graph as its users hold it.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::assemble::assemble;
use super::outline::{NEWEST_VERSION, Outline};
use super::tables::{SharedTables, Tables};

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
pub struct Graph(pub(crate) SharedTables);

/// The graph of a `router!`. It has none of the router's types, so it judges as its stored form does.
pub fn graph_of(typed: &Tables) -> Graph {
    Graph::new(typed.without_types())
}

impl Graph {
    pub(super) fn new(tables: Tables) -> Self {
        Self(SharedTables::Counted(Arc::new(tables)))
    }

    /// The router's name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The names of the tools, in the order of their declaration.
    pub fn tools(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.0.len()).map(|tool| self.0.name_of(tool))
    }

    /// Whether the edges let `next` follow `prev`, or come first if `prev` is `None`.
    ///
    /// It takes constant time and never allocates. Rules about history need a [`Run`](crate::Run).
    #[inline]
    pub fn allows(&self, prev: Option<&str>, next: &str) -> bool {
        let tables = &*self.0;
        match (tables.position(prev), tables.find(next)) {
            (Some(from), Some(to)) => tables.has_edge(from, to),
            _ => false,
        }
    }
}

/// The tables of a graph, for generated code.
pub fn tables_of(graph: &Graph) -> &Tables {
    &graph.0
}

impl fmt::Debug for Graph {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Graph").field(&Outline::of(&self.0)).finish()
    }
}

impl PartialEq for Graph {
    fn eq(&self, other: &Self) -> bool {
        self.0.judges_as(&other.0)
    }
}

impl Eq for Graph {}

impl Serialize for Graph {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Outline::of(&self.0).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Graph {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let outline = crate::stored::read(deserializer, "graph", NEWEST_VERSION)?;
        assemble(&outline).map(Self::new).map_err(serde::de::Error::custom)
    }
}
