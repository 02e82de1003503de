//! A graph by names and rule texts: what the builder collects, and the stored format.

use serde::{Deserialize, Serialize};

use super::decl::RuleKind;
use super::syntax;
use super::tables::{Kind, NONE, Rule, Span, Tables};

pub(crate) const FORMAT_VERSION: u64 = 1;

/// Unknown fields are errors, so that a misspelt rule is not dropped in silence.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Outline {
    pub(crate) version: u64,
    pub(crate) name: String,
    pub(crate) tools: Vec<ToolOutline>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) entry: Option<Targets>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) ensure: Vec<[String; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) must_call: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ToolOutline {
    pub(crate) name: String,
    pub(crate) next: Targets,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) requires: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) not_after: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) max_calls: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) narrow: Vec<Vec<String>>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) approval: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) external: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(
    rename_all = "lowercase",
    expecting = "expected a list of tool names, \"any\" or \"anytime\""
)]
pub(crate) enum Targets {
    #[default]
    Any,
    Anytime,
    #[serde(untagged)]
    Listed(Vec<String>),
}

impl Outline {
    pub(crate) fn of(tables: &Tables) -> Self {
        let header = tables.header;
        let ensure = names(tables, header.ensure);
        Self {
            version: FORMAT_VERSION,
            name: tables.name.to_string(),
            tools: (0..tables.len()).map(|tool| ToolOutline::of(tables, tool)).collect(),
            entry: (!header.default_entry).then(|| targets(tables, tables.len())),
            ensure: ensure.as_chunks().0.to_vec(),
            must_call: names(tables, header.must_call),
        }
    }
}

impl ToolOutline {
    pub(crate) fn of(tables: &Tables, tool: usize) -> Self {
        let node = tables.node(tool);
        let path = |source: usize| (source != NONE).then(|| tables.path_of(source));
        let call = |rule: &Rule| {
            syntax::write_call(tables.name_of(rule.tool), path(rule.theirs).zip(path(rule.mine)))
        };
        let rules = || tables.rules_of(tool).iter();
        let arms = 0..node.narrow.map_or(0, |narrow| narrow.arms);
        Self {
            name: tables.name_of(tool).to_owned(),
            next: targets(tables, tool),
            requires: tables
                .requirements(tool)
                .map(|group| group.iter().map(call).collect::<Vec<_>>().join(" | "))
                .collect(),
            not_after: rules().filter(|rule| rule.kind == RuleKind::NotAfter).map(call).collect(),
            max_calls: rules()
                .filter_map(|rule| match rule.kind {
                    RuleKind::MaxCalls(limit) => Some(syntax::write_limit(limit, path(rule.mine))),
                    _ => None,
                })
                .collect(),
            narrow: arms
                .map(|arm| tables.arm(tool, arm).map(|to| tables.name_of(to).to_owned()).collect())
                .collect(),
            approval: node.approval,
            external: node.external,
        }
    }
}

fn targets(tables: &Tables, from: usize) -> Targets {
    let node = tables.node(from);
    match node.kind {
        Kind::Any => Targets::Any,
        Kind::Anytime => Targets::Anytime,
        Kind::Listed | Kind::Terminal => Targets::Listed(names(tables, node.next)),
    }
}

fn names(tables: &Tables, span: Span) -> Vec<String> {
    tables.list(span).map(|tool| tables.name_of(tool).to_owned()).collect()
}
