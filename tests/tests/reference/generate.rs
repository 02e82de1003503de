//! Random graphs with random rules.

use fastrand::Rng;
use serde_json::Value;
use toolroute::{Graph, GraphBuilder};

use super::plan::{Item, Next, Plan, ToolPlan, waivable};
use super::reference::plain_check;
use crate::support::quiet_panic;

const KEYS: &[&str] = &["", "", "(x)", "(x)", "(y = x)", "(x = y)", "(x, y)", "(output.z = x)"];
const LIST_KEYS: &[&str] = &[
    "(xs[*].a)",
    "(x = xs[*].a)",
    "(xs[*].a = x)",
    "(xs[*].a, xs[*].b)",
    "(x, y = xs[*].a)",
    "(x = xs[*].a, xs[*].b = y)",
    "(x, output.z = y)",
    "(output.zs[*].a = x)",
    "(output.zs[*].a = x, output.zs[*].b = y)",
    "(x, output.zs[*].a = xs[*].a)",
    "(xs[*].a = x, output.z = y)",
    "(output.zs[*].a = xs[*].a, output.zs[*].b = xs[*].b)",
];

/// Writes the rules of one graph. Unless it is `rich`, they are those of format version 1.
struct Author<'a> {
    rng: &'a mut Rng,
    names: &'a [String],
    rich: bool,
}

impl Author<'_> {
    fn pick(&mut self, texts: &[&'static str]) -> &'static str {
        texts[self.rng.usize(..texts.len())]
    }

    fn richly(&mut self, one_in: u8) -> bool {
        self.rich && self.rng.u8(..one_in) == 0
    }

    /// Mostly none, or few graphs would pass the checks.
    fn few<T: From<String>>(&mut self, one: impl Fn(&mut Self) -> String) -> Vec<T> {
        let count = self.rng.choice([0, 0, 0, 0, 1, 1, 2]).unwrap();
        (0..count).map(|_| one(self).into()).collect()
    }

    fn rarely<T: From<String>>(&mut self, one: impl Fn(&mut Self) -> String) -> Vec<T> {
        if self.richly(2) { self.few(one) } else { Vec::new() }
    }

    fn name(&mut self) -> String {
        self.rng.choice(self.names).unwrap().clone()
    }

    fn some(&mut self) -> Next {
        let mut chosen = self.names.to_vec();
        self.rng.shuffle(&mut chosen);
        chosen.truncate(self.rng.usize(1..=self.names.len()));
        Next::Listed(chosen)
    }

    fn watched(&mut self) -> String {
        let keys = if self.richly(3) { LIST_KEYS } else { KEYS };
        self.name() + self.pick(keys)
    }

    fn waivable(&mut self, rule: String) -> String {
        rule + if self.richly(4) { " else approval" } else { "" }
    }

    fn within(&mut self) -> &'static str {
        if self.richly(3) { self.pick(&[r#" within "3s""#, r#" within "10s""#]) } else { "" }
    }

    fn voiders(&mut self, one: fn(&mut Self) -> String) -> String {
        if self.richly(3) { format!("({} | {})", one(self), one(self)) } else { one(self) }
    }

    fn requirement(&mut self) -> String {
        let count = self.rng.u8(1..3);
        let alternatives = (0..count).map(|_| match self.watched() + self.within() {
            call if !self.richly(2) => call,
            call if count == 1 => format!("{call} since {}", self.voiders(Self::watched)),
            call => format!("({call} since {})", self.voiders(Self::watched)),
        });
        let rule = Vec::from_iter(alternatives).join(" | ");
        self.waivable(rule)
    }

    fn limit(&mut self, numbers: &[&'static str]) -> String {
        let per = self.pick(&["", "", " per x", " per x", " per (x, y)"]);
        let rule = [self.pick(numbers), per, self.within()].concat();
        self.waivable(rule)
    }

    fn owed(&mut self) -> String {
        match self.name() {
            name if self.rich && self.rng.bool() => {
                format!("{name} after {}", self.voiders(Self::name))
            }
            name => name,
        }
    }

    fn tool(&mut self, name: &str) -> ToolPlan {
        ToolPlan {
            name: name.to_owned(),
            next: match self.rng.u8(0..8) {
                0 => Next::Listed(Vec::new()),
                1 => Next::Anytime,
                2 | 3 => Next::Any,
                _ if self.richly(2) => Next::Any,
                _ => self.some(),
            },
            requires: self.few(Self::requirement),
            not_after: self.few(|it| {
                let rule = it.watched();
                it.waivable(rule)
            }),
            max_calls: self.few(|it| it.limit(&["1", "2"])),
            max_attempts: self.rarely(|it| it.limit(&["1", "2", "3"])),
            max_sum: self.rarely(|it| it.limit(&["0.3 of n", "0.6 of n"])),
            check: self.rarely(|it| {
                let rule = it.pick(&["is_low", "is_fragile"]).to_owned();
                it.waivable(rule)
            }),
            approval: self.rng.u8(0..6) == 0,
            ..ToolPlan::default()
        }
    }
}

pub fn plan(rng: &mut Rng, rich: bool) -> Plan {
    let most = if rich { 5 } else { 6 };
    let names: Vec<_> = (0..rng.usize(2..=most)).map(|number| format!("t{number}")).collect();
    let mut author = Author { rng, names: &names, rich };
    Plan {
        tools: names.iter().map(|name| author.tool(name)).collect(),
        entry: match author.rng.u8(0..4) {
            0 => None,
            1 => Some(Next::Any),
            _ => Some(author.some()),
        },
        must_call: author.few(Author::owed),
        ensure: Vec::new(),
    }
}

/// A ring of tools with a few shortcuts and one `since`, whose paths decide what can be proved.
pub fn chain(rng: &mut Rng) -> Plan {
    let name = |number: usize| format!("t{}", number % 5);
    let tool = |at| {
        let shortcut = (rng.u8(0..3) == 0).then(|| name(at + rng.usize(2..6)));
        let next = Next::Listed([name(at + 1)].into_iter().chain(shortcut).collect());
        ToolPlan { name: name(at), next, ..ToolPlan::default() }
    };
    let mut tools = Vec::from_iter((0..5).map(tool));
    let (owner, keys) = (rng.usize(1..5), rng.choice(["", "", "(x)"]).unwrap());
    let rule = format!("{} since {}{keys}", name(rng.usize(..owner)), name(rng.usize(..5)));
    tools[owner].requires.push(rule.into());
    Plan { tools, entry: Some(Next::Listed(vec![name(0)])), ..Plan::default() }
}

/// Adds the first of some random `ensure`s with `since` that can be proved.
pub fn add_ensure(plan: &mut Plan, rng: &mut Rng) {
    let mut name = || &rng.choice(&plan.tools).unwrap().name;
    let mut tries =
        (0..8).map(|_| (Item::from(format!("{} since {}", name(), name())), name().clone()));
    let proved =
        tries.find(|(before, after)| builder(plan).ensure(&before.text, after).build().is_ok());
    plan.ensure.extend(proved);
}

pub fn builder(plan: &Plan) -> GraphBuilder {
    let mut builder = Graph::builder("Random");
    for tool in &plan.tools {
        let name = &tool.name;
        builder = match &tool.next {
            Next::Any => builder.tool_any(name),
            Next::Anytime => builder.tool_anytime(name),
            Next::Listed(next) => builder.tool(name, next.iter().map(String::as_str)),
        };
        builder = tool.requires.iter().fold(builder, |to, it| to.requires(name, &it.text));
        builder = tool.not_after.iter().fold(builder, |to, it| to.not_after(name, &it.text));
        builder = tool.max_calls.iter().fold(builder, |to, it| to.max_calls(name, &it.text));
        builder = tool.max_attempts.iter().fold(builder, |to, it| to.max_attempts(name, &it.text));
        builder = tool.max_sum.iter().fold(builder, |to, it| to.max_sum(name, &it.text));
        for rule in &tool.check {
            let check = waivable(rule).0.to_owned();
            builder = builder.check(name, rule, move |input: &Value| {
                let [x, y] = ["x", "y"].map(|field| u8::from(input[field] == 1));
                let passes = plain_check(&check, x, y).unwrap_or_else(|| quiet_panic());
                passes.then_some(()).ok_or("no".to_owned())
            });
        }
        if tool.approval {
            builder = builder.approval(name);
        }
    }
    builder = plan.must_call.iter().fold(builder, |to, it| to.must_call(&it.text));
    builder =
        plan.ensure.iter().fold(builder, |to, (before, after)| to.ensure(&before.text, after));
    match &plan.entry {
        None => builder,
        Some(Next::Listed(entry)) => builder.entry(entry.iter().map(String::as_str)),
        Some(_) => builder.entry_any(),
    }
}
