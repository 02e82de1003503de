//! What `tools/list` shows of a router, built once.

use std::sync::Arc;

use rmcp::model::{JsonObject, Tool};
use serde_json::Value;

use super::describe;
use super::handle::Opening;
use crate::graph::tables::SharedTables;
use crate::run::job::Job;
use crate::{Policy, Router, ToolSpec};

/// A router's rules, checks and memory, for a run that has no state and runs nothing.
#[derive(Clone)]
pub(super) struct Stateless<R>(pub(super) R);

impl<R: Router> Policy for Stateless<R> {
    type State = ();

    const SPECS: &'static [&'static ToolSpec] = R::SPECS;

    fn tables(&self) -> &SharedTables {
        self.0.tables()
    }

    async fn execute(_: &mut Job<'_>, (): &()) {}
}

const UNSUPPLIED: &str = " This server cannot run it, and refuses every call.";

/// Both lists are in the router's order.
#[derive(Clone)]
pub(super) struct Catalog {
    pub(super) tools: Vec<Tool>,
    /// The same, each with the handle argument.
    pub(super) tools_with_handle: Vec<Tool>,
}

impl Catalog {
    pub(super) fn of<R: Router>(opening: &Opening) -> Self {
        let tables = &*R::graph().0;
        let list = |(index, spec): (usize, &&ToolSpec)| {
            let node = tables.node(index);
            let warning = if node.external { UNSUPPLIED } else { "" };
            let text = describe::with_rules(spec.description(), tables, index) + warning;
            let schema = spec.schema().as_object().cloned().unwrap_or_default();
            let mut tool = Tool::new(spec.name(), text, schema);
            tool.title = spec.title().map(str::to_owned);
            // Nothing holds a supplied text to the type that the tool declares.
            tool.output_schema =
                spec.output_schema().filter(|_| !node.external).and_then(structured);
            if node.read_only {
                tool.annotations.get_or_insert_default().read_only_hint = Some(true);
            }
            tool
        };
        let tools: Vec<_> = R::specs().iter().enumerate().map(list).collect();
        let tools_with_handle = tools.iter().map(|it| opening.with_handle(it.clone())).collect();
        Self { tools, tools_with_handle }
    }

    /// Takes back the warning that `external` tools are refused.
    pub(super) fn supply_external(&mut self) {
        for tool in self.tools.iter_mut().chain(&mut self.tools_with_handle) {
            tool.description = tool.description.take().map(|it| it.replace(UNSUPPLIED, "").into());
        }
    }

    /// Changes what a person sees of a tool. What calls and results are held to stays.
    pub(super) fn edit(&mut self, index: usize, edit: impl FnOnce(Tool) -> Tool) {
        let Tool { title, mut annotations, icons, meta, .. } = edit(self.tools[index].clone());
        if let Some(hint) = self.tools[index].annotations.as_ref().and_then(|it| it.read_only_hint)
        {
            annotations.get_or_insert_default().read_only_hint.get_or_insert(hint);
        }
        for tool in [&mut self.tools[index], &mut self.tools_with_handle[index]] {
            (tool.title, tool.annotations) = (title.clone(), annotations.clone());
            (tool.icons, tool.meta) = (icons.clone(), meta.clone());
        }
    }
}

/// An output schema worth listing. A text, a unit or any JSON at all is better read as plain content.
fn structured(schema: &Value) -> Option<Arc<JsonObject>> {
    let is_plain = schema["type"] == "string" || schema["type"] == "null";
    let says_something =
        ["type", "oneOf", "anyOf", "allOf", "$ref"].iter().any(|it| schema.get(it).is_some());
    schema.as_object().filter(|_| says_something && !is_plain).cloned().map(Arc::new)
}
