//! The tools that a request shows to the model.
//!
//! They are taken out of the request on its way to the provider, and not through `active_tools`.
//! rig then still accepts a call to a hidden tool, which gets the guard's refusal in its place in
//! the turn while its legal siblings run.

use rig_core::completion::{CompletionRequest, ToolDefinition};
use rig_core::message::ToolChoice;
use rig_core::structured_output::{OUTPUT_TOOL_DESCRIPTION, output_tool_name};

use super::routing::Routing;
use super::stop::Stop;
use crate::graph::describe;
use crate::graph::tables::{Flow, Tables};
use crate::text::Excerpt;
use crate::{Policy, Run};

/// Returns the name of the tool by which rig takes structured output, if there is one.
pub(super) fn apply<P: Policy>(
    routing: &Routing<P>,
    run: &Run<P>,
    request: &mut CompletionRequest,
) -> Result<Option<String>, String> {
    let output = request.tools.iter().rfind(|tool| is_output(routing, tool));
    let output = output.map(|tool| tool.name.to_string());
    let is_output = |name: &str| output.as_deref() == Some(name);
    let mut tools = request.tools.iter().filter(|tool| !is_output(tool.name.as_str()));
    tools.try_for_each(|tool| check(routing, tool))?;
    let legal: Vec<&str> = run.legal_names().collect();
    let callable = |name: &str| {
        legal.contains(&name) || routing.exempts(name) || is_output(name) && run.may_finish()
    };
    if routing.fixed {
        request.tools.iter_mut().for_each(|tool| describe(routing.policy.tables(), tool));
    } else {
        request.tools.retain(|tool| callable(tool.name.as_str()));
    }
    // A choice that cannot be met is an error at the provider, or forces a call that is refused.
    let can_be_met = match &mut request.tool_choice {
        Some(ToolChoice::Specific { function_names }) => {
            function_names.retain(|name| callable(name.as_str()));
            !function_names.is_empty()
        }
        Some(ToolChoice::Required) => request.tools.iter().any(|tool| callable(tool.name.as_str())),
        _ => !request.tools.is_empty(),
    };
    if !can_be_met {
        request.tool_choice = None;
    }
    Ok(output)
}

/// rig calls it `final_result`, and adds a number if the agent has a tool of that name.
fn is_output<P: Policy>(routing: &Routing<P>, tool: &ToolDefinition) -> bool {
    let (name, stem) = (tool.name.as_str(), output_tool_name(|_| false));
    let is_number = |end: &str| end.strip_prefix('_').is_some_and(|it| it.parse::<u32>().is_ok());
    tool.description == OUTPUT_TOOL_DESCRIPTION
        && name.strip_prefix(&stem).is_some_and(|end| end.is_empty() || is_number(end))
        && !routing.guards(name)
        && !routing.exempts(name)
}

/// A graph knows its tools by name only. With rig's schemas it can mend calls and enforce bounds.
pub(super) fn learn_schemas<P: Policy>(run: &mut Run<P>, tools: &[ToolDefinition]) {
    if P::SPECS.is_empty() {
        tools.iter().for_each(|tool| run.default_schema(tool.name.as_str(), &tool.parameters));
    }
}

fn check<P: Policy>(routing: &Routing<P>, tool: &ToolDefinition) -> Result<(), String> {
    let (tables, name) = (routing.policy.tables(), tool.name.as_str());
    let fault = match tables.find(name).map(|index| P::SPECS.get(index)) {
        Some(Some(spec))
            if spec.description() != tool.description || *spec.schema() != tool.parameters =>
        {
            "has replaced the router's tool of that name; rename one of them"
        }
        None if !routing.exempts(name) => {
            "is not in the router; add it there, or name it in `Routing::unguarded`"
        }
        _ => return Ok(()),
    };
    Err(Stop::Setup.because(format!("the agent's tool `{}` {fault}", Excerpt::name(name))))
}

/// Adds the tool's edges and rules, which never change, to its description.
fn describe(tables: &Tables, tool: &mut ToolDefinition) {
    let Some(index) = tables.find(tool.name.as_str()) else { return };
    let first = if tables.has_edge(tables.len(), index) { "may" } else { "may not" };
    let order = match tables.node(index).flow {
        Flow::Anytime => "It may be called at any point.".to_owned(),
        Flow::Terminal => format!("It {first} be the first call. No tool may follow it."),
        _ => {
            let next: Vec<_> = tables.successors(index).map(|next| tables.name_of(next)).collect();
            let next = if next.len() == tables.len() { "any tool".into() } else { next.join(", ") };
            format!("It {first} be the first call. It may be followed by: {next}.")
        }
    };
    let gap = if tool.description.is_empty() { "" } else { "\n\n" };
    let rules = describe::rules(tables, index).chain(describe::owed_after(tables, Some(index)));
    tool.description.extend([gap, &rules.fold(order, |said, rule| said + " " + &rule)]);
}
