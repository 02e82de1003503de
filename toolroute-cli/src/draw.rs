//! `toolroute graph`.

use crate::policy::Policy;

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

/// Puts each check's expression in the place of its name.
fn with_checks(policy: &Policy, drawing: String, escape: fn(char) -> String) -> String {
    policy.tools.iter().flat_map(|tool| &tool.checks).fold(drawing, |drawing, (label, check)| {
        drawing.replace(label, &check.text.chars().map(escape).collect::<String>())
    })
}
