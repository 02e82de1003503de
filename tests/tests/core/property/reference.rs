//! The rules as the design states them, over a plain list of calls.
//!
//! Every tool takes the numbers `x` and `y`, and returns a number `z`. A tool that narrows takes the
//! arm whose place is `z`.

use serde::Deserialize;

/// A graph, in the shape of its stored form.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Plan {
    pub tools: Vec<ToolPlan>,
    pub entry: Option<Next>,
    pub must_call: Vec<String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct ToolPlan {
    pub name: String,
    pub next: Next,
    pub requires: Vec<String>,
    pub not_after: Vec<String>,
    pub max_calls: Vec<String>,
    pub narrow: Vec<Vec<String>>,
    pub approval: bool,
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

impl ToolPlan {
    pub fn is_terminal(&self) -> bool {
        self.next == Next::Listed(Vec::new())
    }

    /// How many different sets of its own fields its rules read.
    pub fn key_shapes(&self) -> usize {
        let calls = self.requires.iter().flat_map(|group| group.split('|'));
        let calls = calls.chain(self.not_after.iter().map(String::as_str));
        let keys = calls
            .map(|rule| watched(rule).1)
            .chain(self.max_calls.iter().map(|rule| limit(rule).1));
        let shapes = keys.map(|keys| keys.iter().map(|(_, mine)| *mine).collect::<String>());
        shapes.filter(|shape| !shape.is_empty()).collect::<std::collections::BTreeSet<_>>().len()
    }
}

/// A call that succeeded, or with no `z`, one that was interrupted.
#[derive(Clone, Debug)]
pub struct Past {
    pub name: String,
    pub input: [u8; 2],
    pub z: Option<u8>,
}

#[derive(Clone)]
pub struct Reference<'p> {
    pub plan: &'p Plan,
    pub calls: Vec<Past>,
}

type Keys<'a> = Vec<(&'a str, &'a str)>;

fn pairs(text: &str) -> Keys<'_> {
    let keys = text.trim().trim_matches(['(', ')']).split(", ").filter(|key| !key.is_empty());
    keys.map(|key| key.split_once(" = ").unwrap_or((key, key))).collect()
}

fn watched(rule: &str) -> (&str, Keys<'_>) {
    let (name, keys) = rule.split_once('(').unwrap_or((rule, ""));
    (name.trim(), pairs(keys))
}

fn limit(rule: &str) -> (usize, Keys<'_>) {
    let (count, keys) = rule.split_once(" per ").unwrap_or((rule, ""));
    (count.parse().unwrap(), pairs(keys))
}

impl<'p> Reference<'p> {
    pub fn new(plan: &'p Plan) -> Self {
        Self { plan, calls: Vec::new() }
    }

    pub fn tool(&self, name: &str) -> Option<&'p ToolPlan> {
        self.plan.tools.iter().find(|tool| tool.name == name)
    }

    /// The last success that moved the run, with its result.
    pub fn position(&self) -> Option<(&'p ToolPlan, u8)> {
        let successes = self.calls.iter().filter_map(|past| self.tool(&past.name).zip(past.z));
        successes.rev().find(|(tool, _)| tool.next != Next::Anytime)
    }

    pub fn is_finished(&self) -> bool {
        self.position().is_some_and(|(tool, _)| tool.is_terminal())
    }

    fn in_order(&self, tool: &ToolPlan) -> bool {
        let lists = |next: &Next| match next {
            Next::Listed(names) => names.contains(&tool.name),
            _ => true,
        };
        match self.position() {
            _ if self.is_finished() => false,
            _ if tool.next == Next::Anytime => true,
            None => self.plan.entry.as_ref().map_or(!tool.is_terminal(), lists),
            Some((prev, z)) => {
                lists(&prev.next)
                    && prev.narrow.get(usize::from(z)).is_none_or(|arm| arm.contains(&tool.name))
            }
        }
    }

    /// The earlier calls that have, or may have, the same keys as a call with this input.
    fn matching(&self, name: &str, keys: &Keys<'_>, input: [u8; 2]) -> impl Iterator<Item = &Past> {
        let field = |input: [u8; 2], name: &str| input[usize::from(name == "y")];
        self.calls.iter().filter(move |past| {
            past.name == name
                && keys.iter().all(|&(theirs, mine)| match theirs {
                    "output.z" => past.z.is_none_or(|z| z == field(input, mine)),
                    _ => field(past.input, theirs) == field(input, mine),
                })
        })
    }

    pub fn owes_a_call(&self, except: &str) -> bool {
        let succeeded = |name| self.calls.iter().any(|past| past.name == name && past.z.is_some());
        self.plan.must_call.iter().any(|name| name != except && !succeeded(name.as_str()))
    }

    /// The first rule that a call breaks. Malformed arguments have no `input`.
    pub fn refusal(&self, name: &str, input: Option<[u8; 2]>) -> Option<&'static str> {
        let Some(tool) = self.tool(name) else { return Some("unknown_tool") };
        if !self.in_order(tool) {
            return Some("order");
        }
        let Some(input) = input else { return Some("arguments") };
        let happened = |rule: &str, surely: bool| {
            let (name, keys) = watched(rule);
            self.matching(name, &keys, input).any(|past| past.z.is_some() || !surely)
        };
        let used_up = |rule: &String| {
            let (limit, keys) = limit(rule);
            self.matching(name, &keys, input).count() >= limit
        };
        if !tool.requires.iter().all(|group| group.split('|').any(|rule| happened(rule, true))) {
            Some("requires")
        } else if tool.not_after.iter().any(|rule| happened(rule, false)) {
            Some("not_after")
        } else if tool.max_calls.iter().any(used_up) {
            Some("max_calls")
        } else if tool.is_terminal() && self.owes_a_call(name) {
            Some("must_call")
        } else {
            None
        }
    }

    /// Tries every input. Calls use 0 and 1 alone, so 2 stands for all fresh values.
    pub fn is_possible(&self, name: &str) -> bool {
        match self.refusal(name, Some([2, 2])) {
            None => true,
            Some("order") => false,
            Some(_) => (0..8).any(|n| self.refusal(name, Some([n / 3, n % 3])).is_none()),
        }
    }
}
