//! The proxy's log, as it is stored: one JSON object a line. Change it only with a new version.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

pub const VERSION: u64 = 1;
/// The key that holds the version, and by which a line is recognised.
pub const MARK: &str = "toolroute_log";

#[derive(Serialize, Deserialize)]
pub struct Entry<'a> {
    pub toolroute_log: u64,
    /// Processes that share a state file share a run.
    pub run: Cow<'a, str>,
    /// RFC 3339, in UTC.
    pub time: String,
    #[serde(flatten)]
    pub event: Event<'a>,
}

/// A run's calls are numbered from 0, and end in the order in which they were judged.
#[derive(Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event<'a> {
    /// A process has taken up the run. Calls that had no `end` were interrupted.
    Start { policy: Cow<'a, str>, warn: bool },
    Call {
        call: u64,
        tool: Cow<'a, str>,
        /// JSON as text, exactly as it was sent.
        arguments: Cow<'a, str>,
        /// The rules that it broke.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        broke: Vec<Broken>,
    },
    End {
        call: u64,
        outcome: Outcome,
        #[serde(default, skip_serializing_if = "str::is_empty")]
        result: Cow<'a, str>,
    },
    /// The run is over, since no state file keeps it.
    Stop,
}

#[derive(Serialize, Deserialize)]
pub struct Broken {
    pub rule: String,
    pub reason: String,
    /// The proxy found it from what the server or the client had said, so no replay can.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub by_proxy: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Succeeded,
    Failed,
    Interrupted,
    Refused,
}
