//! Small conversations, for trying one call against a policy.

use serde_json::Value;
use toolroute::{
    Call, Policy,
    audit::{Record, audit},
};

/// A tool with its arguments.
#[derive(Clone, Debug)]
pub struct Step(pub &'static str, pub Value);

impl Step {
    /// The same call with some arguments replaced.
    pub fn with(&self, changes: Value) -> Self {
        Self(self.0, patched(self.1.clone(), changes))
    }

    fn call(&self) -> Call<'static> {
        Call::new("", self.0, self.1.to_string())
    }
}

pub fn patched(mut object: Value, changes: Value) -> Value {
    for (field, value) in changes.as_object().unwrap() {
        object[field] = value.clone();
    }
    object
}

/// The calls that came earlier.
#[derive(Clone)]
pub struct Script<P>(P, Vec<Record<'static>>);

impl<P: Policy> Script<P> {
    pub fn new(policy: P) -> Self {
        Self(policy, Vec::new())
    }

    pub fn then(&self, step: &Step, result: impl ToString) -> Self {
        self.and(Record::succeeded(step.call(), result.to_string()))
    }

    pub fn then_failed(&self, step: &Step) -> Self {
        self.and(Record::failed(step.call()))
    }

    #[track_caller]
    pub fn allows(&self, step: &Step) {
        assert_eq!(self.broken_by(step), None, "{step:?}");
    }

    /// `rule` is the first one broken: a kind of rule, or the function of a check.
    #[track_caller]
    pub fn flags(&self, step: &Step, rule: &str) {
        assert_eq!(self.broken_by(step).as_deref(), Some(rule), "{step:?}");
    }

    fn and(&self, record: Record<'static>) -> Self {
        Self(self.0.clone(), [&self.1[..], &[record]].concat())
    }

    fn broken_by(&self, step: &Step) -> Option<String> {
        let findings = audit(&self.0, self.then_failed(step).1);
        let violation = findings.iter().find(|it| it.call() == self.1.len())?.violation();
        Some(match violation.check() {
            Some(check) => check.trim_start_matches("Seen::").to_owned(),
            None => violation.rule().to_string(),
        })
    }
}

pub fn transfer() -> Step {
    Step("transfer_to_human_agents", serde_json::json!({ "summary": "needs a person" }))
}

/// The calls that both policies allow at any time before the transfer.
pub fn asides() -> [Step; 2] {
    [
        Step("think", serde_json::json!({ "thought": "hm" })),
        Step("calculate", serde_json::json!({ "expression": "1 + 1" })),
    ]
}
