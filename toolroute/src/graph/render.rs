//! A graph as text, Mermaid and DOT.
//!
//! The names of tools, fields and checks are checked when a graph is built, and cannot hold a quote
//! or a line break. The router's name can, so it is not drawn.

use std::fmt::{self, Write};

use super::handle::Graph;
use super::outline::{Outline, Targets, ToolOutline};
use super::tables::{Flow, Tables};

/// One sorted line for each tool: `review -> commit, search`.
impl fmt::Display for Graph {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tools = Outline::of(&self.0).tools;
        tools.sort_by(|a, b| a.name.cmp(&b.name));
        for (line, tool) in tools.into_iter().enumerate() {
            let next = match tool.next {
                Targets::Any => "(any)".to_owned(),
                Targets::Anytime => "(anytime)".to_owned(),
                Targets::Listed(next) if next.is_empty() => "(terminal)".to_owned(),
                Targets::Listed(mut next) => {
                    next.sort();
                    next.join(", ")
                }
            };
            let newline = if line == 0 { "" } else { "\n" };
            write!(out, "{newline}{} -> {next}", tool.name)?;
        }
        Ok(())
    }
}

impl Graph {
    /// The graph as a Mermaid flowchart, with its entries and rules.
    pub fn to_mermaid(&self) -> String {
        let drawing = Drawing::of(&self.0);
        let mut out = String::from("flowchart TD\n");
        for (id, shape, lines) in &drawing.nodes {
            let (open, close) = match shape {
                Shape::Marker => ("((", "))"),
                Shape::Tool => ("[", "]"),
                Shape::Terminal => ("[[", "]]"),
            };
            let _ = writeln!(out, "    {id}{open}\"{}\"{close}", lines.join("<br>"));
        }
        for (from, to) in &drawing.edges {
            let _ = writeln!(out, "    {from} --> {to}");
        }
        out
    }

    /// The graph in Graphviz's DOT language, with its entries and rules.
    pub fn to_dot(&self) -> String {
        let drawing = Drawing::of(&self.0);
        let mut out = String::from("digraph {\n");
        for (id, shape, lines) in &drawing.nodes {
            let shape = match shape {
                Shape::Marker => "shape=circle",
                Shape::Tool => "shape=box",
                Shape::Terminal => "shape=box, peripheries=2",
            };
            let _ = writeln!(out, "    {id} [{shape}, label=\"{}\"];", lines.join("\\n"));
        }
        for (from, to) in &drawing.edges {
            let _ = writeln!(out, "    {from} -> {to};");
        }
        out + "}\n"
    }
}

enum Shape {
    Marker,
    Tool,
    Terminal,
}

/// Nodes get numbered ids, because a tool may be named `end` or `node`.
struct Drawing {
    nodes: Vec<(String, Shape, Vec<String>)>,
    edges: Vec<(String, String)>,
}

impl Drawing {
    fn of(tables: &Tables) -> Self {
        let (start, outline) = (tables.len(), Outline::of(tables));
        let id = |node: usize| if node == start { "start".to_owned() } else { format!("t{node}") };
        let marker = |name: &str| (name.to_owned(), Shape::Marker, vec![name.to_owned()]);
        let mut nodes = vec![marker("start")];
        let mut edges = Vec::new();
        for from in std::iter::once(start).chain(0..start) {
            let node = tables.node(from);
            edges.extend(tables.list(node.next).map(|to| (id(from), id(to))));
            if node.flow == Flow::Any {
                edges.push((id(from), "any".to_owned()));
            }
            if from != start {
                let shape = if node.flow == Flow::Terminal { Shape::Terminal } else { Shape::Tool };
                nodes.push((id(from), shape, label(&outline, &outline.tools[from])));
            }
        }
        // One hub stands for `any`, or the picture would have an edge between every two tools.
        if edges.iter().any(|(_, to)| to == "any") {
            nodes.push(marker("any"));
            edges.extend((0..start).map(|to| ("any".to_owned(), id(to))));
        }
        Self { nodes, edges }
    }
}

fn label(graph: &Outline, tool: &ToolOutline) -> Vec<String> {
    let mut lines = vec![tool.name.clone()];
    let narrow = tool.narrow.iter().map(|arm| format!("[{}]", arm.join(", "))).collect();
    let ensured = graph.ensure.iter().filter(|[_, after]| *after == tool.name);
    let owed = graph
        .must_call
        .iter()
        .filter_map(|rule| rule.strip_prefix(&tool.name)?.strip_prefix(" after "));
    for (option, rules) in [
        ("always after", &ensured.map(|[before, _]| before.clone()).collect()),
        ("requires", &tool.requires),
        ("not after", &tool.not_after),
        ("max calls", &tool.max_calls),
        ("max attempts", &tool.max_attempts),
        ("max sum", &tool.max_sum),
        ("check", &tool.check),
        ("must be called after", &owed.map(str::to_owned).collect()),
        ("may narrow to", &narrow),
    ] {
        lines.extend(rules.iter().map(|rule| format!("{option} {}", rule.replace('"', ""))));
    }
    for (flag, set) in [
        ("anytime", tool.next == Targets::Anytime),
        ("read only", tool.read_only),
        ("approval", tool.approval),
        ("external", tool.external),
        ("must be called", graph.must_call.contains(&tool.name)),
    ] {
        lines.extend(set.then(|| flag.to_owned()));
    }
    lines
}
