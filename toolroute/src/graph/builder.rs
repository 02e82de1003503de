//! Graphs that are built, and checked, at run time.

use super::assemble::{GraphError, assemble};
use super::handle::Graph;
use super::outline::{Outline, Targets, ToolOutline};
use crate::text::Excerpt;

/// Builds a [`Graph`] from names. Rules are text, spelt as in [`#[tool]`](macro@crate::tool).
///
/// ```
/// use toolroute::Graph;
///
/// let graph = Graph::builder("Shop")
///     .tool_any("get_order")
///     .tool_any("refund")
///     .tool("hand_over", [])
///     .requires("refund", "get_order(order_id)")
///     .max_calls("refund", "1 per order_id")
///     .build()?;
/// assert!(!graph.allows(Some("hand_over"), "refund"));
/// # Ok::<(), toolroute::GraphError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct GraphBuilder {
    outline: Outline,
    error: Option<GraphError>,
}

impl Graph {
    /// Starts a graph. Snapshots of its runs carry `name`.
    pub fn builder(name: impl Into<String>) -> GraphBuilder {
        GraphBuilder { outline: Outline { name: name.into(), ..Outline::default() }, error: None }
    }
}

impl GraphBuilder {
    /// Adds a tool with its successors: `next = [..]`. With none it is terminal.
    pub fn tool<'a>(self, name: &str, next: impl IntoIterator<Item = &'a str>) -> Self {
        self.add(name, listed(next))
    }

    /// Adds a tool that every tool may follow: `next = any`.
    pub fn tool_any(self, name: &str) -> Self {
        self.add(name, Targets::Any)
    }

    /// Adds a tool that is legal until the run ends and does not move it: `anytime`.
    pub fn tool_anytime(self, name: &str) -> Self {
        self.add(name, Targets::Anytime)
    }

    /// Sets the legal first calls. The default is every tool that is not terminal.
    pub fn entry<'a>(mut self, tools: impl IntoIterator<Item = &'a str>) -> Self {
        self.outline.entry = Some(listed(tools));
        self
    }

    /// Lets any tool come first: `entry = any`.
    pub fn entry_any(mut self) -> Self {
        self.outline.entry = Some(Targets::Any);
        self
    }

    /// Makes [`build`](Self::build) prove that no path reaches `after` without `before`.
    pub fn ensure(mut self, before: &str, after: &str) -> Self {
        self.outline.ensure.push([before.to_owned(), after.to_owned()]);
        self
    }

    /// The run may not end before `tool` has succeeded.
    pub fn must_call(mut self, tool: &str) -> Self {
        self.outline.must_call.push(tool.to_owned());
        self
    }

    /// Adds one item to a tool's `requires`, such as `"by_email | by_name"` or `"get_order(order_id)"`.
    pub fn requires(self, tool: &str, rule: &str) -> Self {
        self.change(tool, |tool| tool.requires.push(rule.to_owned()))
    }

    /// Adds one item to a tool's `not_after`, such as `"ship(order_id)"`.
    pub fn not_after(self, tool: &str, rule: &str) -> Self {
        self.change(tool, |tool| tool.not_after.push(rule.to_owned()))
    }

    /// Limits a tool's successes: `"3"` or `"1 per order_id"`.
    pub fn max_calls(self, tool: &str, rule: &str) -> Self {
        self.change(tool, |tool| tool.max_calls.push(rule.to_owned()))
    }

    /// Makes each call of a tool wait for approval.
    pub fn approval(self, tool: &str) -> Self {
        self.change(tool, |tool| tool.approval = true)
    }

    /// Says that a tool changes nothing.
    pub fn read_only(self, tool: &str) -> Self {
        self.change(tool, |tool| tool.read_only = true)
    }

    /// Checks the graph, with the functions that check a `router!` at compile time.
    ///
    /// # Errors
    /// The first problem found.
    pub fn build(self) -> Result<Graph, GraphError> {
        self.error.map_or_else(|| assemble(&self.outline).map(Graph::new), Err)
    }

    fn add(mut self, name: &str, next: Targets) -> Self {
        self.outline.tools.push(ToolOutline {
            name: name.to_owned(),
            next,
            ..ToolOutline::default()
        });
        self
    }

    fn change(mut self, name: &str, change: impl FnOnce(&mut ToolOutline)) -> Self {
        match self.outline.tools.iter_mut().rfind(|tool| tool.name == name) {
            Some(tool) => change(tool),
            None => {
                let text = format!(
                    "a rule is for `{}`, which has not been added: add the tool first",
                    Excerpt::name(name)
                );
                self.error.get_or_insert(GraphError(text));
            }
        }
        self
    }
}

fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> Targets {
    Targets::Listed(names.into_iter().map(str::to_owned).collect())
}
