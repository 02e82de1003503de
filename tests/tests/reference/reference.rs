//! The rules as the design states them, over a plain list of calls.
//!
//! Every tool takes an [`Input`] and returns an [`Output`]. A tool that narrows takes the arm whose
//! place is `z`. The tools `note`, `peek` and `ask` remember, for each `x`, the last `z`.

use super::plan::{Alternative, Item, Limit, Next, Plan, ToolPlan, Watched, waivable};

/// The fields `a` and `b` of a list's element.
pub type Element = [u8; 2];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Input {
    pub x: u8,
    pub y: u8,
    pub xs: Vec<Element>,
    /// The amount `n`, in tenths.
    pub tenths: i8,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Output {
    pub z: u8,
    pub zs: Vec<Element>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Fate {
    Succeeded(Output),
    Failed,
    Interrupted,
}

/// A call that started.
#[derive(Clone, Debug, PartialEq)]
pub struct Past {
    pub name: String,
    pub input: Input,
    pub fate: Fate,
    pub began: u64,
    pub ended: u64,
    /// It has put the memory in doubt, and nobody has ended that.
    pub doubted: bool,
}

#[derive(Clone)]
pub struct Reference<'p> {
    pub plan: &'p Plan,
    pub calls: Vec<Past>,
    pub now: u64,
}

/// A rule that a call breaks.
#[derive(Clone, Debug, PartialEq)]
pub struct Broken {
    pub rule: &'static str,
    pub text: String,
    /// What about it is broken, for the counts of coverage.
    pub why: &'static str,
    pub pauses: bool,
}

impl Broken {
    pub fn is_the_rule_of(&self, other: &Self) -> bool {
        (self.rule, &self.text) == (other.rule, &other.text)
    }
}

/// What is asked about a call.
#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    Run,
    /// Nobody can see into a check, so it is taken to pass.
    Offer,
    OfferAfterWaiting,
}

/// The call that is judged, with the element of its list that is in turn.
type Mine<'a> = (&'a Input, Option<Element>);

/// The checks that take the input alone. `None` is a panic.
pub fn plain_check(name: &str, x: u8, y: u8) -> Option<bool> {
    match name {
        "is_low" => Some(x == 0),
        "is_fragile" => (x + y < 2).then_some(y == 0),
        _ => panic!("there is no check `{name}`"),
    }
}

pub fn remember_panics(name: &str, y: u8, z: u8) -> bool {
    name == "peek" && y + z == 2
}

fn remembers(name: &str) -> bool {
    matches!(name, "note" | "peek" | "ask")
}

/// `None` for a field of a list that is empty.
fn field(path: &str, (input, element): Mine<'_>, output: Option<&Output>) -> Option<u8> {
    match path {
        "x" => Some(input.x),
        "y" => Some(input.y),
        "output.z" => output.map(|it| it.z),
        _ => element.map(|it| it[usize::from(path.ends_with(".b"))]),
    }
}

fn each(list: &[Element]) -> impl Iterator<Item = Option<Element>> {
    list.iter().copied().map(Some).chain(list.is_empty().then_some(None))
}

impl Past {
    pub fn output(&self) -> Option<&Output> {
        match &self.fate {
            Fate::Succeeded(output) => Some(output),
            _ => None,
        }
    }

    fn may_have_acted(&self) -> bool {
        self.fate != Fate::Failed
    }

    /// Whether it had the same keys, or `None` if its own are not known.
    fn has_keys(&self, pairs: &[(String, String)], mine: Mine<'_>) -> Option<bool> {
        let kept =
            || pairs.iter().filter_map(|(theirs, my)| Some((theirs, field(my, mine, None)?)));
        let reads = |start: &str| pairs.iter().any(|(theirs, _)| theirs.starts_with(start));
        if kept().next().is_some() && reads("output") {
            self.output()?;
        }
        let returned = self.output().filter(|_| reads("output.zs"));
        Some(each(returned.map_or(&self.input.xs, |it| &it.zs)).any(|element| {
            kept().all(|(path, value)| {
                field(path, (&self.input, element), self.output()) == Some(value)
            })
        }))
    }

    fn surely_is(&self, watched: &Watched, mine: Mine<'_>) -> bool {
        self.name == watched.tool && self.has_keys(&watched.pairs, mine) == Some(true)
    }

    fn may_be(&self, watched: &Watched, mine: Mine<'_>) -> bool {
        self.name == watched.tool && self.has_keys(&watched.pairs, mine) != Some(false)
    }
}

impl<'p> Reference<'p> {
    pub fn new(plan: &'p Plan) -> Self {
        Self { plan, calls: Vec::new(), now: 0 }
    }

    pub fn tool(&self, name: &str) -> Option<&'p ToolPlan> {
        self.plan.tools.iter().find(|tool| tool.name == name)
    }

    /// Adds a call that begins now.
    pub fn push(&mut self, name: &str, input: Input, fate: Fate, takes: u64) {
        let doubted = remembers(name)
            && match &fate {
                Fate::Succeeded(output) => remember_panics(name, input.y, output.z),
                Fate::Interrupted => !self.tool(name).unwrap().read_only,
                Fate::Failed => false,
            };
        let (began, ended) = (self.now, self.now + takes);
        self.calls.push(Past { name: name.to_owned(), input, fate, began, ended, doubted });
        self.now = ended;
    }

    /// The last success that moved the run, with its result.
    pub fn position(&self) -> Option<(&'p ToolPlan, u8)> {
        let successes =
            self.calls.iter().filter_map(|it| Some((self.tool(&it.name)?, it.output()?.z)));
        successes.rev().find(|(tool, _)| tool.next != Next::Anytime)
    }

    pub fn is_finished(&self) -> bool {
        self.position().is_some_and(|(tool, _)| tool.is_terminal())
    }

    pub fn in_order(&self, tool: &ToolPlan) -> bool {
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

    /// What an alternative lacks, for one element of my list.
    fn lack(&self, wanted: &Alternative, mine: Mine<'_>) -> Option<&'static str> {
        let counts = |past: &Past| past.output().is_some() && past.surely_is(&wanted.call, mine);
        let Some(last) = self.calls.iter().rposition(counts) else { return Some("never") };
        let (success, later) = (&self.calls[last], &self.calls[last + 1..]);
        let voids = |past: &Past| wanted.voiders.iter().any(|voider| past.may_be(voider, mine));
        if !wanted.voiders.is_empty() && later.iter().any(|past| past.may_be(&wanted.call, mine)) {
            Some("spoiled")
        } else if later.iter().any(|past| past.may_have_acted() && voids(past)) {
            Some("voided")
        } else {
            wanted.within.is_some_and(|it| self.now - success.began > it).then_some("expired")
        }
    }

    fn unmet(&self, item: &Item, input: &Input) -> Option<&'static str> {
        let lack = |wanted| each(&input.xs).find_map(|element| self.lack(wanted, (input, element)));
        item.alternatives.iter().map(lack).collect::<Option<Vec<_>>>()?.pop()
    }

    pub fn owes_a_call(&self, except: &str) -> bool {
        self.plan.must_call.iter().any(|item| {
            let Alternative { call, voiders, .. } = &item.alternatives[0];
            let acted = |cause: &Watched| {
                self.calls.iter().any(|it| it.name == cause.tool && it.may_have_acted())
            };
            call.tool != except
                && (voiders.is_empty() || voiders.iter().any(acted))
                && self.unmet(item, &Input::default()).is_some()
        })
    }

    /// Whether a check passes, or `None` if it panics.
    fn passes(&self, check: &str, input: &Input, question: Question) -> Option<bool> {
        let takes_memory = check.contains("::");
        let is_kept = |past: &&Past| {
            let ended_well = |it: &Output| !remember_panics(&past.name, past.input.y, it.z);
            remembers(&past.name)
                && past.input.x == input.x
                && past.output().is_some_and(ended_well)
        };
        match question {
            _ if takes_memory && self.calls.iter().any(|past| past.doubted) => Some(false),
            Question::Run if takes_memory => Some(
                self.calls.iter().rfind(is_kept).and_then(Past::output).is_some_and(|it| it.z == 1),
            ),
            Question::Run => plain_check(check, input.x, input.y),
            _ => Some(true),
        }
    }

    /// Whether a call would take the total of `rule` above its limit.
    fn exceeds(&self, name: &str, rule: &str, limit: &Limit, input: &Input, waits: bool) -> bool {
        // Only an audit lets a negative amount through. It might have been anything.
        let amount = |input: &Input| match rule {
            "max_sum" => u64::try_from(input.tenths).unwrap_or(1000),
            _ => 10,
        };
        let counted = self.calls.iter().filter(|past| {
            past.name == name
                && (past.may_have_acted() || rule == "max_attempts")
                && past.has_keys(&limit.per, (input, None)) == Some(true)
                && limit.within.is_none_or(|it| !waits && self.now - past.ended < it)
        });
        counted.map(|past| amount(&past.input)).sum::<u64>() + amount(input) > limit.tenths
    }

    /// Every rule about history, and every check, that a call breaks.
    fn broken(&self, tool: &ToolPlan, input: &Input, question: Question) -> Vec<Broken> {
        let mut all = Vec::new();
        let mut add = |rule, text: &str, why, pauses| {
            all.push(Broken { rule, text: text.to_owned(), why, pauses })
        };
        for (item, _) in self
            .plan
            .ensure
            .iter()
            .filter(|(it, of)| *of == tool.name && it.text.contains(" since "))
        {
            if self.unmet(item, input).is_some() {
                add("requires", &item.text, "ensured", false);
            }
        }
        for item in &tool.requires {
            if let Some(why) = self.unmet(item, input) {
                add("requires", &item.text, why, item.else_approval);
            }
        }
        for item in &tool.not_after {
            let bars = |past: &Past| {
                each(&input.xs).any(|it| past.may_be(&item.alternatives[0].call, (input, it)))
            };
            if self.calls.iter().any(|past| past.may_have_acted() && bars(past)) {
                add("not_after", &item.text, "barred", item.else_approval);
            }
        }
        let waits = question == Question::OfferAfterWaiting;
        for (rule, limits) in [
            ("max_calls", &tool.max_calls),
            ("max_attempts", &tool.max_attempts),
            ("max_sum", &tool.max_sum),
        ] {
            for limit in limits {
                if rule == "max_sum" && input.tenths < 0 {
                    add(rule, &limit.text, "negative", false);
                } else if self.exceeds(&tool.name, rule, limit, input, waits) {
                    let why = if limit.within.is_some() { "window" } else { "total" };
                    add(rule, &limit.text, why, limit.else_approval);
                }
            }
        }
        if tool.is_terminal() && self.owes_a_call(&tool.name) {
            add("must_call", "", "owed", false);
        }
        for text in &tool.check {
            let (check, pauses) = waivable(text);
            match self.passes(check, input, question) {
                Some(true) => {}
                Some(false) => add("check", text, "declined", pauses),
                None => add("check", text, "panicked", false),
            }
        }
        all
    }

    /// The rules that would pause a call, or the first that refuses it. Malformed arguments have no `input`.
    pub fn judge(&self, name: &str, input: Option<&Input>) -> Result<Vec<Broken>, Broken> {
        let refusal = |rule| Broken { rule, text: String::new(), why: "plain", pauses: false };
        let tool = self.tool(name).ok_or(refusal("unknown_tool"))?;
        if !self.in_order(tool) {
            return Err(refusal("order"));
        }
        let broken = self.broken(tool, input.ok_or(refusal("arguments"))?, Question::Run);
        broken.iter().find(|it| !it.pauses).cloned().map_or(Ok(broken), Err)
    }

    /// Tries every input with at most one element, since a longer list has only more to meet. Calls use
    /// 0 and 1 alone, so 2 stands for all fresh values.
    pub fn is_possible(&self, tool: &ToolPlan, question: Question) -> bool {
        let fields = String::from_iter(tool.key_shapes());
        let values = |field: &str| if fields.contains(field) { 0..3 } else { 0..1 };
        let lists = || {
            values(".a>").flat_map(|a| values(".b>").map(move |b| vec![[a, b]])).chain([Vec::new()])
        };
        let keys = values("<x>").flat_map(|x| values("<y>").map(move |y| (x, y)));
        let mut inputs =
            keys.flat_map(|(x, y)| lists().map(move |xs| Input { x, y, xs, tenths: 0 }));
        self.in_order(tool)
            && inputs.any(|input| self.broken(tool, &input, question).iter().all(|it| it.pauses))
    }
}
