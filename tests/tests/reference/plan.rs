//! A graph in the shape of its stored form, with its rules taken apart for the reference.
//!
//! Only the spelling that a stored graph uses is understood.

use std::collections::BTreeSet;

use serde::Deserialize;
use toolroute::Router;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Plan {
    pub tools: Vec<ToolPlan>,
    pub entry: Option<Next>,
    pub must_call: Vec<Item>,
    pub ensure: Vec<(Item, String)>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct ToolPlan {
    pub name: String,
    pub next: Next,
    pub requires: Vec<Item>,
    pub not_after: Vec<Item>,
    pub max_calls: Vec<Limit>,
    pub max_attempts: Vec<Limit>,
    pub max_sum: Vec<Limit>,
    pub check: Vec<String>,
    pub narrow: Vec<Vec<String>>,
    pub approval: bool,
    pub external: bool,
    pub read_only: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Next {
    #[default]
    Any,
    Anytime,
    #[serde(untagged)]
    Listed(Vec<String>),
}

/// An item of `requires`, `not_after`, `must_call` or `ensure`.
#[derive(Clone, Deserialize)]
#[serde(from = "String")]
pub struct Item {
    pub text: String,
    pub alternatives: Vec<Alternative>,
    pub else_approval: bool,
}

#[derive(Clone)]
pub struct Alternative {
    pub call: Watched,
    pub within: Option<u64>,
    pub voiders: Vec<Watched>,
}

#[derive(Clone)]
pub struct Watched {
    pub tool: String,
    /// Their field, then mine.
    pub pairs: Vec<(String, String)>,
}

#[derive(Clone, Deserialize)]
#[serde(from = "String")]
pub struct Limit {
    pub text: String,
    pub tenths: u64,
    pub per: Vec<(String, String)>,
    pub within: Option<u64>,
    pub else_approval: bool,
}

impl Plan {
    pub fn of<R: Router>() -> Self {
        serde_json::from_value(serde_json::to_value(R::graph()).unwrap()).unwrap()
    }

    /// Whether some tool's rules are about the calls of this one.
    pub fn watches(&self, name: &str) -> bool {
        self.tools.iter().any(|tool| {
            tool.watched().any(|it| it.tool == name)
                || tool.name == name && tool.limits().count() > 0
        })
    }
}

impl ToolPlan {
    pub fn is_terminal(&self) -> bool {
        self.next == Next::Listed(Vec::new())
    }

    fn watched(&self) -> impl Iterator<Item = &Watched> {
        let all = self.requires.iter().chain(&self.not_after).flat_map(|it| &it.alternatives);
        all.flat_map(|it| it.voiders.iter().chain([&it.call]))
    }

    fn limits(&self) -> impl Iterator<Item = &Limit> {
        self.max_calls.iter().chain(&self.max_attempts).chain(&self.max_sum)
    }

    /// The different sets of its own fields that its rules use as keys.
    pub fn key_shapes(&self) -> BTreeSet<String> {
        let keys = self.watched().map(|it| &it.pairs).chain(self.limits().map(|it| &it.per));
        let shapes = keys.map(|pairs| pairs.iter().map(|(_, mine)| format!("<{mine}>")).collect());
        shapes.filter(|shape: &String| !shape.is_empty()).collect()
    }
}

/// The rule without its `else approval`, and whether it had one.
pub fn waivable(text: &str) -> (&str, bool) {
    text.strip_suffix(" else approval").map_or((text, false), |rule| (rule, true))
}

fn unbracketed(text: &str) -> &str {
    text.strip_prefix('(').and_then(|it| it.strip_suffix(')')).unwrap_or(text)
}

/// Splits at each `|` outside brackets.
fn either(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let parts = text.split(move |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == '|' && depth == 0
    });
    parts.map(str::trim)
}

fn timed(text: &str) -> (&str, Option<u64>) {
    let Some((rule, time)) = text.split_once(" within ") else { return (text, None) };
    (rule, Some(time.trim_matches(['"', 's']).parse().unwrap()))
}

fn pairs(text: &str) -> Vec<(String, String)> {
    let keys = text.trim_matches(['(', ')']).split(", ").filter(|key| !key.is_empty());
    let pairs = keys.map(|key| key.split_once(" = ").unwrap_or((key, key)));
    pairs.map(|(theirs, mine)| (theirs.to_owned(), mine.to_owned())).collect()
}

fn watched(text: &str) -> Watched {
    let (tool, keys) = text.split_once('(').unwrap_or((text, ""));
    Watched { tool: tool.to_owned(), pairs: pairs(keys) }
}

fn alternative(text: &str) -> Alternative {
    let text = unbracketed(text).replace(" after ", " since ");
    let (call, voiders) = text.split_once(" since ").unwrap_or((&text, ""));
    let (call, within) = timed(call);
    let voiders = either(unbracketed(voiders)).filter(|it| !it.is_empty());
    Alternative { call: watched(call), within, voiders: voiders.map(watched).collect() }
}

impl From<String> for Item {
    fn from(text: String) -> Self {
        let (rule, else_approval) = waivable(&text);
        Self { alternatives: either(rule).map(alternative).collect(), else_approval, text }
    }
}

impl From<String> for Limit {
    fn from(text: String) -> Self {
        let (rule, else_approval) = waivable(&text);
        let (rule, within) = timed(rule);
        let (number, per) = rule.split_once(" per ").unwrap_or((rule, ""));
        let number: f64 = number.trim_end_matches(" of n").parse().unwrap();
        Self {
            tenths: (number * 10.0).round() as u64,
            per: pairs(per),
            within,
            else_approval,
            text,
        }
    }
}

impl std::fmt::Debug for Item {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.text)
    }
}

impl std::fmt::Debug for Limit {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.text)
    }
}
