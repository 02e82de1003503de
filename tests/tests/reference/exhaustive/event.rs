//! What can happen to a run.

use toolroute::Call;

use crate::reference::{Input, Output};
use crate::support::Act;
use crate::values::arguments;

/// A number stands for one of the alphabet's calls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// With the ending of its body, if that starts.
    Dispatch(usize, Ending),
    Admit(usize),
    Approve(Ending),
    Deny,
    /// Ends a permit, or an `external` call.
    Conclude(Ending),
    CancelTurn,
    /// Stores the run as JSON, and goes on with what is read from that.
    Resume,
    /// One second passes.
    Wait,
    ClearInterrupted(usize),
    TrustMemory,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// With the call's output of this number.
    Succeeds(usize),
    Fails,
    Panics,
    /// Its future or its permit is dropped.
    Dropped,
    /// The process dies, and another resumes the last checkpoint.
    Killed,
}

/// A call that the model may make.
pub struct Choice {
    pub call: Call<'static>,
    /// Malformed arguments have none.
    pub input: Option<Input>,
    pub outputs: Vec<Output>,
}

impl Choice {
    pub fn new(name: &'static str, input: Input) -> Self {
        let call = Call::new("", name, arguments(&input, &Output::default(), Act::Succeed));
        Self { call, input: Some(input), outputs: vec![Output::default()] }
    }

    pub fn malformed(name: &'static str) -> Self {
        Self { call: Call::new("", name, "{"), input: None, outputs: Vec::new() }
    }

    pub fn returning(self, outputs: impl Into<Vec<Output>>) -> Self {
        Self { outputs: outputs.into(), ..self }
    }
}

/// What the sequences of one router are made of.
pub struct Alphabet {
    pub calls: Vec<Choice>,
    /// The ways in which a body is interrupted. The reference takes them all for the same.
    pub interruptions: &'static [Ending],
    /// Whether each call is also tried through `admit`.
    pub has_permits: bool,
    pub has_time: bool,
    pub depth: usize,
}

impl Alphabet {
    pub fn describe(&self, events: &[Event]) -> String {
        let lines = events.iter().map(|event| match event {
            Event::Dispatch(at, _) | Event::Admit(at) | Event::ClearInterrupted(at) => {
                let call = &self.calls[*at].call;
                format!("\n  {event:?}: {} {}", call.name(), call.arguments())
            }
            _ => format!("\n  {event:?}"),
        });
        lines.collect()
    }
}
