//! A router's edges and rules in sentences, for its tool list.

use crate::graph::describe;
use crate::graph::tables::{Flow, Tables};

/// Keeps the tool list of a large router from growing with the square of its size.
const NAMES_SHOWN: usize = 12;

/// `` `a`, `b` or `c` ``.
pub(super) fn list<'a>(names: impl IntoIterator<Item = &'a str>, joint: &str) -> String {
    let mut names = names.into_iter();
    let mut shown: Vec<_> = names.by_ref().take(NAMES_SHOWN).map(quote).collect();
    match names.count() {
        0 => {}
        more => shown.push(format!("{more} more")),
    }
    match shown.split_last() {
        None => "none".to_owned(),
        Some((only, [])) => only.clone(),
        Some((last, rest)) => format!("{} {joint} {last}", rest.join(", ")),
    }
}

fn quote(name: &str) -> String {
    format!("`{name}`")
}

/// What `must_call` asks of the model: all of it, or what concerns one tool.
pub(super) fn must_call(tables: &Tables, tool: Option<usize>) -> Vec<String> {
    let needed = tables.must_call().filter(|rule| rule.len() == 1).map(|rule| rule[0].tool);
    let is_concerned = needed.clone().any(|it| tool.is_none_or(|tool| tool == it));
    let names = list(needed.map(|tool| tables.name_of(tool)), "and");
    let always = is_concerned.then(|| {
        format!("{names} must succeed before the run ends or you give your final answer.")
    });
    always.into_iter().chain(describe::owed_after(tables, tool)).collect()
}

/// A tool's own description, and then its rules.
pub(super) fn with_rules(description: &str, tables: &Tables, tool: usize) -> String {
    format!("{description}\n\nOrder: {}", rules(tables, tool)).trim_start().to_owned()
}

/// Every rule about one tool.
fn rules(tables: &Tables, tool: usize) -> String {
    let node = tables.node(tool);
    let mut said = vec![before(tables, tool)];
    said.extend(describe::rules(tables, tool));
    if node.approval {
        said.push("The user is asked to approve each call.".to_owned());
    }
    said.extend(after(tables, tool));
    if node.narrow.is_some() {
        said.push("Its result may rule some of those out.".to_owned());
    }
    said.extend(must_call(tables, (node.flow != Flow::Terminal).then_some(tool)));
    said.join(" ")
}

fn before(tables: &Tables, tool: usize) -> String {
    if tables.node(tool).flow == Flow::Anytime {
        return "Call it at any point until the run ends; it does not count as a step.".to_owned();
    }
    let steps = (0..tables.len())
        .filter(|&from| matches!(tables.node(from).flow, Flow::Listed | Flow::Any));
    let previous: Vec<_> = steps.clone().filter(|&from| tables.has_edge(from, tool)).collect();
    let names = match previous.len() > 1 && previous.len() == steps.count() {
        true => "any step".to_owned(),
        false => list(previous.iter().map(|&from| tables.name_of(from)), "or"),
    };
    match (tables.has_edge(tables.len(), tool), previous.is_empty()) {
        (true, true) => "Call it only as the first step.".to_owned(),
        (true, false) => format!("Call it first, or straight after {names}."),
        (false, _) => format!("Call it only straight after {names}."),
    }
}

fn after(tables: &Tables, tool: usize) -> Option<String> {
    let node = tables.node(tool);
    let next = tables.list(node.next).map(|to| tables.name_of(to));
    Some(match node.flow {
        Flow::Anytime => return None,
        Flow::Any => "Any tool may follow it.".to_owned(),
        Flow::Terminal => "Its success ends the run.".to_owned(),
        Flow::Listed => format!("After it comes {}.", list(next, "or")),
    })
}
