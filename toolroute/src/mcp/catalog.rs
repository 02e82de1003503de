//! What `tools/list` shows, built once.

use rmcp::model::{JsonObject, Tool, ToolAnnotations};
use serde_json::{Value, json};

use super::describe;
use crate::graph::tables::SharedTables;
use crate::run::job::Job;
use crate::{Policy, Router, Run, Snapshot, ToolSpec};

/// A router's rules, checks and memory, for a run that has no state and runs nothing.
#[derive(Clone)]
struct Stateless<R>(R);

impl<R: Router> Policy for Stateless<R> {
    type State = ();

    const SPECS: &'static [&'static ToolSpec] = R::SPECS;

    fn tables(&self) -> &SharedTables {
        self.0.tables()
    }

    async fn execute(_: &mut Job<'_>, (): &()) {}
}

pub(super) struct Catalog {
    /// For a connection.
    pub(super) tools: Vec<Tool>,
    /// The same, each with the handle argument.
    pub(super) tools_with_handle: Vec<Tool>,
    /// The handle argument's name, which is no field of any tool.
    pub(super) handle: String,
    /// The tools that are legal in a new run.
    pub(super) entries: Vec<String>,
    /// A new run.
    pub(super) blank: Snapshot,
}

impl Catalog {
    pub(super) fn of<R: Router>(supplies_external: bool) -> Self {
        let tables = &*R::graph().0;
        let run = Run::new(Stateless(R::default()), ());
        let mut catalog = Self {
            tools: Vec::new(),
            tools_with_handle: Vec::new(),
            handle: free_name::<R>(),
            entries: run.legal_names().map(str::to_owned).collect(),
            blank: run.snapshot(),
        };
        for (index, spec) in R::specs().iter().enumerate() {
            let mut text =
                format!("{}\n\nOrder: {}", spec.description(), describe::rules(tables, index));
            if tables.node(index).external && !supplies_external {
                text.push_str(" This server cannot run it, and refuses every call.");
            }
            let text = text.trim_start();
            let schema = spec.schema().as_object().cloned().unwrap_or_default();
            let annotate = |tool: Tool| match tables.node(index).read_only {
                true => tool.annotate(ToolAnnotations::new().read_only(true)),
                false => tool,
            };
            catalog.tools.push(annotate(Tool::new(spec.name(), text.to_owned(), schema)));
            let tool = catalog.with_handle(spec.name(), text, spec.schema());
            catalog.tools_with_handle.push(annotate(tool));
        }
        catalog
    }

    /// `` `search` or `open` ``.
    pub(super) fn entry_list(&self) -> String {
        describe::list(self.entries.iter().map(String::as_str), "or")
    }

    fn with_handle(&self, name: &'static str, text: &str, schema: &Value) -> Tool {
        let handle = &self.handle;
        let is_entry = self.entries.iter().any(|entry| entry == name);
        let advice = match is_entry {
            true => format!(
                "If you have no `{handle}` yet, leave it out: that begins a new run, and the result \
                 gives its `{handle}`. Pass that in every later call."
            ),
            false => format!(
                "Pass the `{handle}` that an earlier result gave. To get one, call {} without it.",
                self.entry_list()
            ),
        };
        let property = json!({ "type": "string", "description": advice });
        // An input that contains itself would ask for the handle at every level.
        let required = !is_entry && !any_object(schema, &|part| part["$ref"] == "#");
        let mut schema = schema.as_object().cloned().unwrap_or_default();
        allow(&mut schema, handle, &property);
        if required && let Value::Array(names) = schema.entry("required").or_insert(json!([])) {
            names.push(handle.as_str().into());
        }
        Tool::new(name, format!("{text} {advice}"), schema)
    }
}

/// `run_handle`, or `run_handle_2` and so on if a tool has a field of that name.
fn free_name<R: Router>() -> String {
    let (mut name, mut number) = ("run_handle".to_owned(), 1);
    let has =
        |schema, name: &str| any_object(schema, &|part| part["properties"].get(name).is_some());
    while R::specs().iter().any(|spec| has(spec.schema(), &name)) {
        number += 1;
        name = format!("run_handle_{number}");
    }
    name
}

fn any_object(schema: &Value, test: &dyn Fn(&Value) -> bool) -> bool {
    match schema {
        Value::Object(parts) => test(schema) || parts.values().any(|part| any_object(part, test)),
        Value::Array(parts) => parts.iter().any(|part| any_object(part, test)),
        _ => false,
    }
}

/// Adds a property, also to the variants of an enum, which may each forbid unknown ones.
fn allow(schema: &mut JsonObject, name: &str, property: &Value) {
    if let Value::Object(properties) = schema.entry("properties").or_insert(json!({})) {
        properties.insert(name.to_owned(), property.clone());
    }
    for keyword in ["oneOf", "anyOf", "allOf"] {
        let variants = schema.get_mut(keyword).and_then(Value::as_array_mut).into_iter().flatten();
        for variant in variants.filter_map(Value::as_object_mut) {
            allow(variant, name, &json!({ "type": "string" }));
        }
    }
}
