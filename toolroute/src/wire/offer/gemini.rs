//! What Gemini asks of a request that has the user's tools and settings beside the router's.

use serde_json::{Value, json};

use crate::wire::{
    Wire,
    json::{camel_case, field, is_blank, items, remove},
};

/// Tools that only Vertex has.
const VERTEX_TOOLS: [&str; 2] = ["retrieval", "enterpriseWebSearch"];

/// Gemini takes either case, but not one field in both, so the fields that we add to get ours.
pub(super) fn respell(body: &mut Value) {
    if let Some(config) = remove(body, "tool_config").filter(|_| body["toolConfig"].is_null()) {
        body["toolConfig"] = config;
    }
    if let Some(config) = body.get_mut("toolConfig") {
        camel_case(config);
        config.get_mut("functionCallingConfig").into_iter().for_each(camel_case);
    }
    body.get_mut("tools").and_then(Value::as_array_mut).into_iter().flatten().for_each(camel_case);
}

/// The request's `tools`. Vertex takes only one list of functions.
pub(super) fn tools(mut functions: Vec<Value>, mut own: Vec<Value>) -> Vec<Value> {
    own.retain_mut(|tool| {
        let Some(listed) = remove(tool, "functionDeclarations") else { return true };
        functions.extend_from_slice(items(&listed));
        *tool != json!({})
    });
    let functions = (!functions.is_empty()).then(|| json!({ "functionDeclarations": functions }));
    functions.into_iter().chain(own).collect()
}

/// Google AI rejects built-in tools beside functions without this flag, and Vertex rejects the flag.
pub(super) fn allow_built_in_tools(wire: &Wire, body: &mut Value) {
    let (tools, config) = (items(&body["tools"]), &body["toolConfig"]);
    let is_vertex = wire.vertex
        || !is_blank(&config["functionCallingConfig"]["streamFunctionCallArguments"])
        || tools.iter().any(|tool| VERTEX_TOOLS.iter().any(|key| tool.get(key).is_some()));
    let is_mixed = tools.len() > 1 && tools[0].get("functionDeclarations").is_some();
    if is_mixed && !is_vertex && config["includeServerSideToolInvocations"].is_null() {
        *field(field(body, "toolConfig"), "includeServerSideToolInvocations") = true.into();
    }
}

/// A continuation is the same request again. Its token stands for what the model has said so far.
pub(super) fn leave_out_unfinished_turn(body: &mut Value) {
    if body["continuationToken"].is_string()
        && let Some(contents) = body.get_mut("contents").and_then(Value::as_array_mut)
    {
        contents.pop_if(|last| last["role"] == "model");
    }
}
