//! Why a call was refused, for the application and for the model.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::text::{Excerpt, nearest};

/// How many legal tools a message names before it says how many more there are.
const NAMES_SHOWN: usize = 50;

/// The check that a call did not pass. It displays and serialises in `snake_case`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Rule {
    /// The router has no tool of that name.
    UnknownTool,
    /// The edges do not allow the tool here.
    Order,
    /// The arguments do not fit the tool's input.
    Arguments,
    /// The model did not finish writing the call.
    CutOff,
    /// A `requires` is not met.
    Requires,
    /// A tool in its `not_after` has run.
    NotAfter,
    /// Its `max_calls` is used up.
    MaxCalls,
    /// The run would end before a `must_call` tool has succeeded.
    MustCall,
    /// It was not legal when its turn began: see [`Options::legal_at_turn_start`](crate::Options::legal_at_turn_start).
    SameTurn,
    /// The run holds as many keys as [`Options::max_keys`](crate::Options::max_keys) allows.
    KeyLimit,
    /// A gate denied it.
    Gate,
    /// A person denied it, or could not be asked.
    Approval,
    /// The run could not be saved first: see [`Options::checkpoint`](crate::Options::checkpoint).
    Checkpoint,
    /// Another call holds the run: it waits for approval or for its result.
    Busy,
    /// Its turn was cancelled before it began.
    Cancelled,
    /// A typed step was asked to run an `external` tool.
    External,
    /// Its `max_attempts` is used up.
    MaxAttempts,
    /// It would pass its `max_sum`, or its amount is not valid.
    MaxSum,
    /// A `check` refused it: see [`Violation::check`].
    Check,
}

impl Rule {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::UnknownTool => "unknown_tool",
            Self::Order => "order",
            Self::Arguments => "arguments",
            Self::CutOff => "cut_off",
            Self::Requires => "requires",
            Self::NotAfter => "not_after",
            Self::MaxCalls => "max_calls",
            Self::MustCall => "must_call",
            Self::SameTurn => "same_turn",
            Self::KeyLimit => "key_limit",
            Self::Gate => "gate",
            Self::Approval => "approval",
            Self::Checkpoint => "checkpoint",
            Self::Busy => "busy",
            Self::Cancelled => "cancelled",
            Self::External => "external",
            Self::MaxAttempts => "max_attempts",
            Self::MaxSum => "max_sum",
            Self::Check => "check",
        }
    }

    /// A breach for this reason, which completes "`tool` was not run: …" on one line.
    pub(crate) fn because(self, reason: impl Into<String>) -> Breach {
        Breach(Box::new((self, reason.into(), None)))
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.as_str())
    }
}

/// A failed check, before the run's position is added to it. Boxed, so that a passed one is a word.
#[derive(Clone, Debug)]
pub(crate) struct Breach(Box<(Rule, String, Option<String>)>);

impl Breach {
    pub(crate) fn rule(&self) -> Rule {
        self.0.0
    }

    pub(crate) fn in_check(mut self, name: &str) -> Self {
        self.0.2 = Some(name.to_owned());
        self
    }

    pub(crate) fn unknown_tool() -> Self {
        Rule::UnknownTool.because("there is no such tool")
    }

    pub(crate) fn not_offered() -> Self {
        Rule::Order.because("it is not one of the tools that were offered")
    }

    pub(crate) fn cut_off() -> Self {
        Rule::CutOff.because("the call was cut off before its end; send it again in full")
    }

    pub(crate) fn order(prev: Option<&str>) -> Self {
        Rule::Order.because(match prev {
            Some(prev) => format!("it may not follow `{}`", Excerpt::name(prev)),
            None => "it may not be the first call".to_owned(),
        })
    }
}

/// A call that broke a rule. It displays on one line, whatever the model sent:
///
/// ```text
/// 'commit' called after 'search'; legal next: [review] (toolroute@0.1.0)
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Violation(pub(crate) Box<Details>);

/// Snapshots store this, for the refusals of a paused turn.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Details {
    rule: Rule,
    prev: Option<String>,
    next: String,
    reason: String,
    legal_next: Vec<String>,
    router_version: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    check: Option<String>,
    /// It comes from a set, which knows what it offered, and not what a run would allow.
    #[serde(skip)]
    of_a_set: bool,
}

impl Details {
    /// Whether version 1 of a snapshot has no name for its rule.
    pub(crate) fn is_new(&self) -> bool {
        matches!(self.rule, Rule::MaxAttempts | Rule::MaxSum | Rule::Check)
    }
}

impl Violation {
    /// Stands in for a tool's name when the model tried to give its final answer.
    pub(crate) const FINAL_ANSWER: &'static str = "<final answer>";

    pub(crate) fn new<'a>(
        breach: Breach,
        prev: Option<&str>,
        next: &str,
        legal: impl Iterator<Item = &'a str>,
        router_version: String,
    ) -> Self {
        let (rule, mut reason, check) = *breach.0;
        let legal_next: Vec<String> = legal.map(str::to_owned).collect();
        if rule == Rule::UnknownTool
            && let Some(near) = nearest(next, legal_next.iter().map(String::as_str))
        {
            reason = format!("{reason}; the nearest legal one is `{near}`");
        }
        Self(Box::new(Details {
            rule,
            prev: prev.map(|prev| Excerpt::name(prev).to_string()),
            next: Excerpt::name(next).to_string(),
            reason,
            legal_next,
            router_version,
            check,
            of_a_set: false,
        }))
    }

    pub(crate) fn of_a_set(mut self) -> Self {
        self.0.of_a_set = true;
        self
    }

    /// The first check that failed.
    pub fn rule(&self) -> Rule {
        self.0.rule
    }

    /// The name of the `check` that failed, as the tool lists it.
    pub fn check(&self) -> Option<&str> {
        self.0.check.as_deref()
    }

    /// The tool that the run stood on, or `None` at the start.
    pub fn prev(&self) -> Option<&str> {
        self.0.prev.as_deref()
    }

    /// The tool that was called. A name that the model made up is escaped and cut short.
    pub fn next(&self) -> &str {
        &self.0.next
    }

    /// What was wrong, in the words that the model is given.
    pub fn reason(&self) -> &str {
        &self.0.reason
    }

    /// The tools that were legal. From a [`ToolSet`](crate::ToolSet), which knows no run, they are its own tools.
    pub fn legal_next(&self) -> &[String] {
        &self.0.legal_next
    }

    /// See [`build_router_version`](crate::build_router_version).
    pub fn router_version(&self) -> &str {
        &self.0.router_version
    }

    /// What to tell the model: what did not run, why, and what is legal now.
    pub fn to_model_text(&self) -> String {
        let what = match self.next() {
            Self::FINAL_ANSWER if self.rule() == Rule::MustCall => {
                "you cannot finish yet".to_owned()
            }
            name => format!("`{name}` was not run"),
        };
        let legal = match (self.legal_next(), self.rule()) {
            (_, Rule::Busy) => String::new(),
            ([], _) if self.0.of_a_set => " No tool was offered.".to_owned(),
            _ if self.0.of_a_set => format!(" Offered: {}.", self.legal_list()),
            ([], _) => " No tool is legal now.".to_owned(),
            _ => format!(" Legal now: {}.", self.legal_list()),
        };
        let stop = if self.reason().ends_with(['.', '!', '?']) { "" } else { "." };
        format!("Error: {what}: {}{stop}{legal}", self.reason())
    }

    fn legal_list(&self) -> String {
        match self.legal_next().split_at_checked(NAMES_SHOWN) {
            Some((shown, rest @ [_, ..])) => {
                format!("{} and {} more", shown.join(", "), rest.len())
            }
            _ if self.legal_next().is_empty() => "<terminal>".to_owned(),
            _ => self.legal_next().join(", "),
        }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "'{}' called after '{}'", self.next(), self.prev().unwrap_or("<start>"))?;
        if self.rule() != Rule::Order {
            write!(out, ": {}", self.reason())?;
        }
        write!(out, "; legal next: [{}] ({})", self.legal_list(), self.router_version())
    }
}

impl std::error::Error for Violation {}
