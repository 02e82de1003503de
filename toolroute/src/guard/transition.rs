//! The order check on its own, for callers that keep the position themselves.

use super::violation::{Breach, Violation};
use crate::graph::handle::Graph;
use crate::platform::build_router_version;

/// The tools that the edges allow after `prev`, or first if it is `None`.
///
/// They come in the order of the tool's `next`, followed by the `anytime` tools. An unknown `prev`
/// has no successors, and nor has an `anytime` tool, since a run never stands on one.
pub fn legal_next_for<'g>(graph: &'g Graph, prev: Option<&str>) -> Vec<&'g str> {
    let tables = &*graph.0;
    let successors = tables.position(prev).into_iter().flat_map(|from| tables.successors(from));
    successors.map(|tool| tables.name_of(tool)).collect()
}

/// [`Graph::allows`], with a [`Violation`] to say why not.
///
/// ```
/// use toolroute::{Graph, check_transition};
///
/// let graph = Graph::builder("CodeReview").tool("review", ["commit"]).tool("commit", []).build()?;
/// assert_eq!(
///     check_transition(&graph, None, "commit").unwrap_err().to_string(),
///     "'commit' called after '<start>'; legal next: [review] (toolroute@0.1.0)",
/// );
/// # Ok::<(), toolroute::GraphError>(())
/// ```
///
/// # Errors
/// When `next` is unknown or may not follow `prev`.
#[inline]
pub fn check_transition(graph: &Graph, prev: Option<&str>, next: &str) -> Result<(), Violation> {
    match graph.allows(prev, next) {
        true => Ok(()),
        false => Err(explain(graph, prev, next)),
    }
}

#[cold]
fn explain(graph: &Graph, prev: Option<&str>, next: &str) -> Violation {
    let breach = match graph.0.find(next) {
        Some(_) => Breach::order(prev),
        None => Breach::unknown_tool(),
    };
    Violation::new(
        breach,
        prev,
        next,
        legal_next_for(graph, prev).into_iter(),
        build_router_version(None),
    )
}
