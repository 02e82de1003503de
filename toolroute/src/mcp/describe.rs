//! A router's rules in sentences. Where the tool list is fixed, these are all that a model has to
//! go by before its first refusal.

use crate::graph::decl::Role;
use crate::graph::tables::{Clause, Flow, NONE, Tables};
use crate::key::path::{fields, shown};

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

/// What `must_call` asks of the model, if anything.
pub(super) fn must_call(tables: &Tables) -> Option<String> {
    let mut needed = tables.must_call().peekable();
    needed.peek()?;
    let names = list(needed.map(|rule| tables.name_of(rule[0].tool)), "and");
    Some(format!("{names} must succeed before the run ends or you give your final answer."))
}

/// Every rule about one tool.
pub(super) fn rules(tables: &Tables, tool: usize) -> String {
    let node = tables.node(tool);
    let mut said = vec![before(tables, tool)];
    said.extend(tables.rules_of(tool).filter_map(|rule| match rule[0].role {
        Role::Requires => {
            let options: Vec<_> = rule.iter().map(|clause| watched(tables, clause)).collect();
            Some(format!("It needs an earlier success of {}.", options.join(" or ")))
        }
        Role::NotAfter => Some(format!("It is refused after {}.", watched(tables, &rule[0]))),
        Role::MaxCalls(limit) => Some(at_most(tables, &rule[0], limit)),
        _ => None,
    }));
    if node.approval {
        said.push("The user is asked to approve each call.".to_owned());
    }
    said.extend(after(tables, tool));
    if node.narrow.is_some() {
        said.push("Its result may rule some of those out.".to_owned());
    }
    if node.flow == Flow::Terminal || tables.must_call().any(|it| it[0].tool == tool) {
        said.extend(must_call(tables));
    }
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

/// The call that a rule looks for: `` `get_order` with the same `order_id` ``.
fn watched(tables: &Tables, rule: &Clause) -> String {
    let name = quote(tables.name_of(rule.tool));
    if rule.theirs == NONE {
        return name;
    }
    let pairs = fields(tables.path_of(rule.theirs))
        .map(shown)
        .zip(fields(tables.path_of(rule.mine)).map(shown));
    let keys = pairs.map(|(theirs, mine)| match theirs == mine {
        true => format!("the same `{mine}`"),
        false => format!("its `{theirs}` equal to this call's `{mine}`"),
    });
    format!("{name} with {}", keys.collect::<Vec<_>>().join(" and "))
}

fn at_most(tables: &Tables, rule: &Clause, limit: u32) -> String {
    let times = if limit == 1 { "once".to_owned() } else { format!("{limit} times") };
    match rule.mine {
        NONE => format!("It may succeed at most {times}."),
        key => {
            let fields: Vec<_> = fields(tables.path_of(key)).map(shown).collect();
            let key = list(fields.iter().map(String::as_str), "and");
            format!("It may succeed at most {times} for each {key}.")
        }
    }
}
