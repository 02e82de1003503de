//! The server's tool list: checks the policy against it, and adds the rules to its descriptions.

use serde_json::Value;
use toolroute::Rule;

use crate::failure::{excerpt, nearest};
use crate::json::{self, Object, quote};
use crate::mcp::message::Message;
use crate::mcp::schema::{check_types, lacks};
use crate::policy::{NEVER_ALLOWED, Policy, Tool};

/// Keeps the list of a large policy from growing with the square of its size.
const NAMES_SHOWN: usize = 12;

/// Fails if the policy names a tool or a field that the server lacks: its rule would never apply.
pub fn verify(policy: &Policy, listed: &[Value]) -> Result<(), String> {
    let advice = |word: &str, names: Vec<&str>| {
        nearest(word, names)
            .map(|near| format!(" (did you mean `{}`?)", excerpt(near)))
            .unwrap_or_default()
    };
    let mut faults = Vec::new();
    for Tool { name, fields, .. } in &policy.tools {
        let Some(tool) = listed.iter().find(|tool| tool["name"] == **name) else {
            let names = listed.iter().filter_map(|tool| tool["name"].as_str()).collect();
            faults.push(format!("the server has no tool `{name}`{}", advice(name, names)));
            continue;
        };
        for field in fields {
            let schema = &tool[if field.in_output { "outputSchema" } else { "inputSchema" }];
            if let Some(names) = lacks(schema, &field.steps) {
                let field = field.to_string();
                let last = field.rsplit('.').next().unwrap_or_default();
                let advice = match last {
                    "minute" | "hour" | "day" => {
                        format!(" (for a span of time, write `within 1{}`)", &last[..1])
                    }
                    _ => advice(last, names),
                };
                let fault = format!("its `{name}` has no field `{field}`{advice}");
                faults.extend(Some(fault).filter(|fault| !faults.contains(fault)));
            }
        }
    }
    match faults.is_empty() {
        true => Ok(()),
        false => Err(format!("the policy does not fit the server: {}", faults.join("; "))),
    }
}

/// Why the server might take a call for another than the one that the rules would judge.
pub fn misfit(
    policy: &Policy,
    listed: &[Value],
    name: &str,
    arguments: &str,
) -> Option<(Rule, String)> {
    let entry = listed.iter().find(|tool| tool["name"] == name);
    let Some(tool) = policy.tool(name) else {
        let name = entry.is_none().then(|| name.to_ascii_lowercase())?;
        let within = policy.tools.iter().filter(|it| name.contains(&it.name.to_ascii_lowercase()));
        let near = &within.max_by_key(|it| it.name.len())?.name;
        return Some((Rule::UnknownTool, format!("there is no such tool; did you mean `{near}`?")));
    };
    let mut fields = tool.fields.iter().filter(|field| !field.in_output).peekable();
    fields.peek()?;
    let checked =
        serde_json::from_str(arguments).map_err(|error| error.to_string()).and_then(|arguments| {
            let schema = entry.map_or(&Value::Null, |entry| &entry["inputSchema"]);
            fields.try_for_each(|field| check_types(schema, &arguments, &field.steps))
        });
    checked.err().map(|why| (Rule::Arguments, format!("bad arguments: {}", excerpt(&why))))
}

/// The same, for a client with roots. They may replace the server's folder, so `root` cannot be trusted.
pub fn relative_path(policy: &Policy, name: &str, arguments: &str) -> Option<(Rule, String)> {
    let paths = &policy.tool(name).filter(|tool| tool.paths.root.is_some())?.paths;
    let why = paths.check(&serde_json::from_str(arguments).ok()?).err()?;
    Some((Rule::Arguments, format!("{why}, since this client can change the server's folders")))
}

/// A response to `tools/list`, with each tool's rules at the end of its description.
pub fn with_rules(policy: &Policy, response: &Message<'_>) -> String {
    let listed = response.result().map(|result| result.items("tools")).unwrap_or_default();
    let edits = listed.into_iter().filter_map(|text| {
        let members = Object::parse(text)?;
        let (rules, own, title) = match policy.tool(&members.string("name")?) {
            Some(tool) => {
                let rules = [order(policy, &tool.name), policy.describe_rules(tool)].concat();
                (rules.join(" "), tool.description.clone(), tool.title.as_deref().map(quote))
            }
            None if policy.allows_others => return None,
            None => (NEVER_ALLOWED.to_owned(), None, None),
        };
        if rules.is_empty() && own.is_none() && title.is_none() {
            return None;
        }
        let own = own.or_else(|| members.string("description")).unwrap_or_default();
        let joint = if own.is_empty() || rules.is_empty() { "" } else { "\n\n" };
        let description = quote(&[&own, joint, &rules].concat());
        let members = members.with("description", Some(&description));
        Some((
            text,
            if title.is_some() { members.with("title", title.as_deref()) } else { members }
                .to_string(),
        ))
    });
    json::splice(response.line, edits.collect())
}

/// What the edges rule out. Where they allow everything, there is nothing to say.
fn order(policy: &Policy, name: &str) -> Vec<String> {
    let graph = &policy.graph;
    let steps = || policy.tools.iter().filter(|tool| tool.is_step).map(|tool| &*tool.name);
    if !steps().any(|step| step == name) {
        return Vec::new();
    }
    let next: Vec<_> = steps().filter(|next| graph.allows(Some(name), next)).collect();
    let mut said = Vec::new();
    if !graph.allows(None, name) {
        let first: Vec<_> = steps().filter(|first| graph.allows(None, first)).collect();
        said.push(match &*first {
            [] => "It may not be the first step.".to_owned(),
            _ => format!("It may not be the first step: that is {}.", any_of(&first)),
        });
    }
    if policy.tool(name).is_some_and(|tool| tool.is_terminal) {
        said.push("Its success ends the run.".to_owned());
    } else if !next.is_empty() && next.len() < steps().count() {
        said.push(format!("After it comes {}.", any_of(&next)));
    }
    said
}

fn any_of(names: &[&str]) -> String {
    let mut shown: Vec<_> =
        names.iter().take(NAMES_SHOWN).map(|name| format!("`{name}`")).collect();
    shown.extend(
        (names.len() > NAMES_SHOWN).then(|| format!("one of {} more", names.len() - NAMES_SHOWN)),
    );
    shown.join(" or ")
}
