//! `toolroute graph`.

use crate::policy::{PATHS_CHECK, Policy};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Text,
    Mermaid,
    Dot,
}

pub fn draw(policy: &Policy, format: Format) -> String {
    match format {
        Format::Text => text(policy),
        Format::Mermaid => with_checks(policy, policy.graph.to_mermaid(), |c| {
            if c.is_alphanumeric() || " .,'()!=_".contains(c) {
                c.into()
            } else {
                format!("#{};", u32::from(c))
            }
        }),
        Format::Dot => with_checks(policy, policy.graph.to_dot(), |c| match c {
            '"' | '\\' => format!("\\{c}"),
            '&' => "&amp;".to_owned(),
            _ => c.into(),
        }),
    }
}

/// The library's line for each tool, and below it the tool's rules.
fn text(policy: &Policy) -> String {
    let mut lines = Vec::new();
    for line in policy.graph.to_string().lines() {
        lines.push(line.to_owned());
        let tool = line.split(' ').next().and_then(|name| policy.tool(name));
        let rules = tool.into_iter().flat_map(|tool| policy.describe_rules(tool));
        lines.extend(rules.map(|rule| format!("    {rule}")));
    }
    lines.join("\n")
}

/// Puts what each check demands in the place of its name.
fn with_checks(policy: &Policy, mut drawing: String, escape: fn(char) -> String) -> String {
    let escaped = |text: &str| text.chars().map(escape).collect::<String>();
    // Every tool's check of its paths has the same name, and tools are drawn in the file's order.
    for tool in policy.tools.iter().filter(|tool| !tool.paths.fields.is_empty()) {
        let fields: Vec<_> = tool.paths.fields.iter().map(ToString::to_string).collect();
        let demand = if tool.paths.root.is_some() { "not begin with ~" } else { "be absolute" };
        let said = format!("{} must {demand}", fields.join(" and "));
        drawing = drawing.replacen(&format!("check {PATHS_CHECK}"), &escaped(&said), 1);
    }
    policy
        .tools
        .iter()
        .flat_map(|tool| &tool.checks)
        .fold(drawing, |drawing, (label, check)| drawing.replace(label, &escaped(&check.text)))
}
