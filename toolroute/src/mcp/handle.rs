//! How a run begins, and the argument that names it where nothing else does.

use rmcp::model::{JsonObject, Tool};
use serde_json::{Value, json};

use super::describe;
use crate::{Policy, Run, Snapshot};

/// How deep the variants of an input are followed.
const MAX_DEPTH: usize = 16;

pub(super) struct Opening {
    /// The graph's name.
    pub(super) graph: String,
    /// The handle argument's name, which is no field of any tool.
    pub(super) handle: String,
    /// The tools that are legal in a new run.
    pub(super) entries: Vec<String>,
    /// A new run.
    pub(super) blank: Snapshot,
}

impl Opening {
    pub(super) fn of<P: Policy<State = ()>>(policy: P) -> Self {
        let graph = policy.tables().name.to_string();
        let run = Run::new(policy, ());
        let entries = run.legal_names().map(str::to_owned).collect();
        Self { graph, handle: free_name::<P>(), entries, blank: run.snapshot() }
    }

    /// `` `search` or `open` ``.
    pub(super) fn entry_list(&self) -> String {
        describe::list(self.entries.iter().map(String::as_str), "or")
    }

    /// The tool as a client that passes handles sees it.
    pub(super) fn with_handle(&self, mut tool: Tool) -> Tool {
        let handle = &self.handle;
        let is_entry = self.entries.iter().any(|entry| *entry == tool.name);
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
        let (whole, mut schema) = (tool.schema_as_json_value(), (*tool.input_schema).clone());
        // An input that contains itself would ask for the handle at every level.
        let required = !is_entry && !any_object(&whole, &|part| part["$ref"] == "#");
        let property = json!({ "type": "string", "description": advice });
        allow(&mut schema, (handle, &property), &whole, &mut Vec::new());
        if required && let Value::Array(names) = schema.entry("required").or_insert(json!([])) {
            names.push(handle.as_str().into());
        }
        tool.input_schema = schema.into();
        tool.output_schema =
            tool.output_schema.and_then(|schema| Some(self.output_with_handle(&schema)?.into()));
        tool.description =
            Some(format!("{} {advice}", tool.description.unwrap_or_default()).into());
        tool
    }

    /// Some clients show a model only the structured result, so that must hold the handle. Only a
    /// struct has room for it.
    fn output_with_handle(&self, schema: &JsonObject) -> Option<JsonObject> {
        let (whole, mut schema) = (Value::Object(schema.clone()), schema.clone());
        let is_struct = whole["type"] == "object" && whole["properties"].is_object();
        let property = json!({ "type": "string", "description": "Pass it in your next call." });
        (is_struct && !has_field(&whole, &self.handle)).then(|| {
            allow(&mut schema, (&self.handle, &property), &whole, &mut Vec::new());
            schema
        })
    }
}

/// `run_handle`, or `run_handle_2` and so on if a tool has a field of that name.
fn free_name<P: Policy>() -> String {
    let (mut name, mut number) = ("run_handle".to_owned(), 1);
    while P::SPECS.iter().any(|spec| has_field(spec.schema(), &name)) {
        number += 1;
        name = format!("run_handle_{number}");
    }
    name
}

fn has_field(schema: &Value, name: &str) -> bool {
    any_object(schema, &|part| part["properties"].get(name).is_some())
}

fn any_object(schema: &Value, test: &dyn Fn(&Value) -> bool) -> bool {
    match schema {
        Value::Object(parts) => test(schema) || parts.values().any(|part| any_object(part, test)),
        Value::Array(parts) => parts.iter().any(|part| any_object(part, test)),
        _ => false,
    }
}

/// Adds a property, also to the variants of an enum, which may each forbid unknown ones. A variant
/// that refers to a definition gets a copy of it, since a field may use that definition too.
fn allow(
    schema: &mut JsonObject,
    (name, property): (&str, &Value),
    whole: &Value,
    within: &mut Vec<String>,
) {
    let depth = within.len();
    if let Some(pointer) = schema.get("$ref").and_then(|it| it.as_str()?.strip_prefix('#'))
        && !pointer.is_empty()
        && depth < MAX_DEPTH
        && !within.iter().any(|outer| outer == pointer)
        && let Some(definition) = whole.pointer(pointer)
    {
        within.push(pointer.to_owned());
        schema.remove("$ref");
        if let Value::Array(parts) = schema.entry("allOf").or_insert(json!([])) {
            parts.push(definition.clone());
        }
    }
    if let Value::Object(properties) = schema.entry("properties").or_insert(json!({})) {
        properties.insert(name.to_owned(), property.clone());
    }
    for keyword in ["oneOf", "anyOf", "allOf"] {
        let variants = schema.get_mut(keyword).and_then(Value::as_array_mut).into_iter().flatten();
        for variant in variants.filter_map(Value::as_object_mut) {
            allow(variant, (name, &json!({ "type": "string" })), whole, within);
        }
    }
    within.truncate(depth);
}
