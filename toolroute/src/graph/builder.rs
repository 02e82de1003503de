//! Graphs that are built, and checked, at run time.

use std::sync::Arc;

use serde_json::Value;

use super::assemble::assemble;
use super::decl::Role;
use super::error::GraphError;
use super::handle::Graph;
use super::outline::{Outline, Targets, ToolOutline};
use super::tables::CheckFunction;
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
    /// The function of each check, with its tool.
    functions: Vec<(String, CheckFunction)>,
    error: Option<GraphError>,
}

impl Graph {
    /// Starts a graph. Snapshots of its runs carry `name`.
    pub fn builder(name: impl Into<String>) -> GraphBuilder {
        GraphBuilder {
            outline: Outline { name: name.into(), ..Outline::default() },
            functions: Vec::new(),
            error: None,
        }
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

    /// Makes [`build`](Self::build) prove that no path reaches `after` without `before`, which may be `"a since b"`.
    pub fn ensure(mut self, before: &str, after: &str) -> Self {
        self.outline.ensure.push([before.to_owned(), after.to_owned()]);
        self
    }

    /// The run may not end before `tool` has succeeded. It may also be `"run_tests after edit"`.
    pub fn must_call(mut self, tool: &str) -> Self {
        self.outline.must_call.push(tool.to_owned());
        self
    }

    /// Adds one item to a tool's `requires`, such as `"get_order(order_id)"` or `"run_tests since edit"`.
    pub fn requires(self, tool: &str, rule: &str) -> Self {
        self.change(tool, |tool| tool.requires.push(rule.to_owned()))
    }

    /// Adds one item to a tool's `not_after`, such as `"ship(order_id)"`.
    pub fn not_after(self, tool: &str, rule: &str) -> Self {
        self.change(tool, |tool| tool.not_after.push(rule.to_owned()))
    }

    /// Limits a tool's successes: `"3"`, `"1 per order_id"` or `"5 within 1h"`.
    pub fn max_calls(self, tool: &str, rule: &str) -> Self {
        self.change(tool, |tool| tool.max_calls.push(rule.to_owned()))
    }

    /// Limits a tool's calls, failed ones included: `"3"` or `"3 per user"`.
    pub fn max_attempts(self, tool: &str, rule: &str) -> Self {
        self.change(tool, |tool| tool.max_attempts.push(rule.to_owned()))
    }

    /// Limits the sum of a field over a tool's calls: `"500 of dollars per account"`.
    pub fn max_sum(self, tool: &str, rule: &str) -> Self {
        self.change(tool, |tool| tool.max_sum.push(rule.to_owned()))
    }

    /// Adds a check on a tool's arguments. `rule` is its name, which `else approval` may follow.
    ///
    /// The model reads the error. Only the name is stored, so a graph that is read back refuses the tool.
    pub fn check(
        mut self,
        tool: &str,
        rule: &str,
        check: impl Fn(&Value) -> Result<(), String> + Send + Sync + 'static,
    ) -> Self {
        self.functions.push((tool.to_owned(), CheckFunction(Arc::new(check))));
        self.change(tool, |tool| tool.check.push(rule.to_owned()))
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
        let mut tables = self.error.map_or_else(|| assemble(&self.outline), Err)?;
        let mut functions = self.functions;
        functions.sort_by_key(|(tool, _)| tables.find(tool));
        let checks = tables.clauses.iter().filter(|clause| clause.role == Role::Check);
        tables.functions =
            checks.zip(functions).map(|(clause, (_, it))| (clause.subject, it)).collect();
        Ok(Graph::new(tables))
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
                self.error.get_or_insert(GraphError::new(text));
            }
        }
        self
    }
}

fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> Targets {
    Targets::Listed(names.into_iter().map(str::to_owned).collect())
}
