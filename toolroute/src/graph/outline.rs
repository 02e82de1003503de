//! A graph by names and rule texts: what the builder collects, and the stored format.

use serde::{Deserialize, Serialize};

use super::decl::{Role, Terms};
use super::spelling::spell;
use super::syntax::is_portable_name;
use super::tables::{Clause, Flow, NONE, Tables, next_rule};

pub(crate) const NEWEST_VERSION: u64 = 2;

/// Unknown fields are errors, so that a misspelt rule is not dropped in silence.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
    pub(crate) max_attempts: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) max_sum: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) check: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) narrow: Vec<Vec<String>>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) approval: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) external: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) read_only: bool,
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

impl Targets {
    pub(super) fn is_empty(&self) -> bool {
        matches!(self, Self::Listed(tools) if tools.is_empty())
    }

    fn of(tables: &Tables, from: usize) -> Self {
        let node = tables.node(from);
        match node.flow {
            Flow::Any => Self::Any,
            Flow::Anytime => Self::Anytime,
            Flow::Listed | Flow::Terminal => Self::Listed(names(tables, tables.list(node.next))),
        }
    }
}

impl Outline {
    pub(crate) fn of(tables: &Tables) -> Self {
        let start = tables.len();
        let ensure = tables.rules_of(start).filter(|rule| rule[0].role == Role::Ensure);
        let after = |rule: &[Clause]| tables.name_of(rule[rule.len() - 1].tool).to_owned();
        Self {
            version: oldest_version(tables),
            name: tables.name.to_string(),
            tools: (0..start).map(|tool| ToolOutline::of(tables, tool)).collect(),
            entry: (!tables.header.default_entry).then(|| Targets::of(tables, start)),
            ensure: ensure.map(|rule| [spell(tables, rule), after(rule)]).collect(),
            must_call: texts(tables, start, "must_call"),
        }
    }
}

/// The oldest format that can hold the graph, so that older releases open what they can enforce.
fn oldest_version(tables: &Tables) -> u64 {
    let is_new_source = |source: usize| {
        tables.sources[source].prefix != NONE || tables.wire_path(source).contains(['%', '['])
    };
    let is_new_clause = |clause: &Clause| {
        clause.terms != Terms::PLAIN
            || matches!(
                clause.role,
                Role::Since | Role::MaxAttempts(_) | Role::MaxSum(_) | Role::Check
            )
    };
    let is_new = tables.header.has_read_only
        || !(0..tables.len()).all(|tool| is_portable_name(tables.name_of(tool)))
        || (0..tables.header.sources).any(is_new_source)
        || tables.clauses.iter().any(is_new_clause);
    if is_new { 2 } else { 1 }
}

impl ToolOutline {
    pub(crate) fn of(tables: &Tables, tool: usize) -> Self {
        let node = tables.node(tool);
        let arms = 0..node.narrow.map_or(0, |narrow| narrow.arms);
        Self {
            name: tables.name_of(tool).to_owned(),
            next: Targets::of(tables, tool),
            requires: texts(tables, tool, "requires"),
            not_after: texts(tables, tool, "not_after"),
            max_calls: texts(tables, tool, "max_calls"),
            max_attempts: texts(tables, tool, "max_attempts"),
            max_sum: texts(tables, tool, "max_sum"),
            check: texts(tables, tool, "check"),
            narrow: arms.map(|arm| names(tables, tables.arm(tool, arm))).collect(),
            approval: node.approval,
            external: node.external,
            read_only: node.read_only,
        }
    }
}

fn texts(tables: &Tables, node: usize, option: &str) -> Vec<String> {
    let mut declared = tables.declared(node);
    let rules = std::iter::from_fn(|| next_rule(&mut declared))
        .filter(|rule| rule[0].role.option() == Some(option));
    rules.map(|rule| spell(tables, rule)).collect()
}

fn names(tables: &Tables, tools: impl Iterator<Item = usize>) -> Vec<String> {
    tools.map(|tool| tables.name_of(tool).to_owned()).collect()
}

impl Tables {
    /// Whether two graphs have the same rules, and the same functions for their checks.
    pub(crate) fn judges_as(&self, other: &Self) -> bool {
        self.functions == other.functions && Outline::of(self) == Outline::of(other)
    }
}
