//! What a store holds for one run.
//!
//! `waiting` and `answered` are written only when there are any. A release that does not know them
//! passes over them, and then refuses a repeated call that this one would answer.

use std::time::{Duration, SystemTime};

use rmcp::ErrorData;
use rmcp::model::{CallToolResponse, CallToolResult, CreateTaskResult, InputRequiredResult};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Call, Snapshot};

pub(super) const FORMAT_VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct StoredRun {
    pub(super) version: u64,
    pub(super) expires: Deadline,
    /// The call that has the run.
    pub(super) holder: Option<String>,
    pub(super) saved: Saved,
}

impl StoredRun {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let mut reader = serde_json::Deserializer::from_str(text);
        crate::stored::read(&mut reader, "stored run", FORMAT_VERSION)
            .map_err(|error| error.to_string())
    }
}

/// What one call leaves for the next.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Saved {
    pub(super) run: Snapshot,
    /// When the question that the run waits on lapses.
    pub(super) answer_by: Option<Deadline>,
    /// The narrowed tool list. It is kept apart from `run`, which changes while a call is running.
    pub(super) listed: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) waiting: Option<Waiting>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) answered: Option<Answered>,
}

/// A paused call whose request has had its response.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Waiting {
    pub(super) pause: u64,
    /// The call as the client sent it. The pause has it as it was mended.
    pub(super) sent: Fingerprint,
    /// The question or the task with which a wrapped server answered it.
    pub(super) told: Option<Response>,
}

/// The last call that brought an approval or a denial, for a client that lost the response.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Answered {
    pub(super) pause: u64,
    pub(super) sent: Fingerprint,
    pub(super) until: Deadline,
    pub(super) response: Response,
}

/// Any response to `tools/call`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "ResponseRecord", from = "ResponseRecord")]
pub(super) enum Response {
    Result(CallToolResult),
    Question(InputRequiredResult),
    Task(CreateTaskResult),
    Error(ErrorData),
}

/// Each holds the protocol's JSON as text, so that its depth cannot make the record unreadable.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum ResponseRecord {
    Result(String),
    Question(String),
    Task(String),
    Error(String),
}

impl From<Response> for ResponseRecord {
    fn from(response: Response) -> Self {
        fn text(message: &impl Serialize) -> String {
            serde_json::to_string(message).unwrap_or_default()
        }
        match &response {
            Response::Result(result) => Self::Result(text(result)),
            Response::Question(question) => Self::Question(text(question)),
            Response::Task(task) => Self::Task(text(task)),
            Response::Error(error) => Self::Error(text(error)),
        }
    }
}

// A response that cannot be read back must not take the run with it.
impl From<ResponseRecord> for Response {
    fn from(record: ResponseRecord) -> Self {
        let response = match &record {
            ResponseRecord::Result(text) => serde_json::from_str(text).map(Self::Result),
            ResponseRecord::Question(text) => serde_json::from_str(text).map(Self::Question),
            ResponseRecord::Task(text) => serde_json::from_str(text).map(Self::Task),
            ResponseRecord::Error(text) => serde_json::from_str(text).map(Self::Error),
        };
        response.unwrap_or_else(|error| {
            let why =
                format!("this call was answered before, and the answer is unreadable: {error}");
            Self::Error(ErrorData::internal_error(why, None))
        })
    }
}

impl Response {
    pub(super) fn into_protocol(self) -> Result<CallToolResponse, ErrorData> {
        match self {
            Self::Result(result) => Ok(CallToolResponse::Complete(result)),
            Self::Question(question) => Ok(CallToolResponse::InputRequired(question)),
            Self::Task(task) => Ok(CallToolResponse::Task(task)),
            Self::Error(error) => Err(error),
        }
    }
}

/// Tells a repeated call from another. A clash is harmless: what runs is always the paused call.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Fingerprint(String);

impl Fingerprint {
    /// FNV-1a, since the standard hasher may differ from replica to replica.
    pub(super) fn of(call: &Call<'_>) -> Self {
        // A client may repeat a call with its keys in another order.
        let mut arguments = serde_json::from_str::<Value>(call.arguments()).unwrap_or_default();
        arguments.sort_all_objects();
        let text = format!("{}\n{arguments}", call.name());
        let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        Self(format!("{:016x}", text.bytes().fold(0xcbf2_9ce4_8422_2325, step)))
    }
}

/// Milliseconds since 1970.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Deadline(pub(super) u64);

impl Deadline {
    pub(super) fn after(wait: Duration) -> Self {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self(now.saturating_add(wait).as_millis().try_into().unwrap_or(u64::MAX))
    }

    pub(super) fn has_passed(self) -> bool {
        self.0 <= Self::after(Duration::ZERO).0
    }
}
