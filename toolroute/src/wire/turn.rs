//! One turn of the assistant, as it was read.

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::{Format, Usage};
use crate::Call;

const NEWEST_VERSION: u64 = 2;

/// What the model said and asked for in one response.
///
/// It serializes, so that it can be stored beside the snapshot of a paused run and answered later.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Turn {
    pub(super) version: u64,
    pub(super) format: Format,
    pub(super) text: String,
    #[serde(with = "stored")]
    pub(super) calls: Vec<Call<'static>>,
    /// How `messages` refers to each call, which differs where an id or a name had to be mended.
    pub(super) addresses: Vec<ReturnAddress>,
    pub(super) messages: Vec<Value>,
    pub(super) ending: Ending,
    pub(super) reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) usage: Option<Usage>,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(super) reasoning: String,
    /// What the next request must name: Anthropic's container, or Gemini's continuation token.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) handle: Option<String>,
}

/// Format version 2, which adds the last four fields to version 1. The compiler checks that it has the fields of [`Turn`].
#[derive(Deserialize)]
#[serde(remote = "Turn")]
struct Fields {
    version: u64,
    format: Format,
    text: String,
    #[serde(with = "stored")]
    calls: Vec<Call<'static>>,
    addresses: Vec<ReturnAddress>,
    messages: Vec<Value>,
    ending: Ending,
    reason: Option<String>,
    id: Option<String>,
    usage: Option<Usage>,
    #[serde(default)]
    reasoning: String,
    handle: Option<String>,
}

impl<'de> Deserialize<'de> for Turn {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Checked(#[serde(with = "Fields")] Turn);
        crate::stored::read(from, "turn", NEWEST_VERSION).map(|Checked(turn)| turn)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct ReturnAddress {
    pub id: String,
    pub name: String,
}

/// How a response ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ending {
    /// The model finished its turn.
    Complete,
    /// The provider paused its own work. Answer the turn and send the request again.
    Paused,
    /// A token limit was reached. The call being written is cut off; earlier ones are whole.
    Truncated,
    /// The provider stopped the model: a filter, a refusal, malformed output. Every call is cut off.
    Blocked,
    /// The stream stopped before its end. Every call is cut off, so a retry repeats no effect.
    Dropped,
    /// The response is queued or still being made in the background. Do not send the request again:
    /// fetch the response by its [`id`](Turn::id) later, and read that. Every call is cut off.
    Pending,
}

impl Turn {
    /// The calls to dispatch, in order, without those that the provider ran itself.
    ///
    /// One that was not finished is [marked](Call::is_cut_off), and the guard refuses it. An id is
    /// empty where the provider gave none. A call in a namespace is named as `crm.review`.
    pub fn calls(&self) -> &[Call<'static>] {
        &self.calls
    }

    /// The text meant for the user, without reasoning.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The model's reasoning, as far as the provider shows it. A blank line separates its blocks.
    pub fn reasoning(&self) -> &str {
        &self.reasoning
    }

    /// The provider's id for the response. Bedrock and Ollama put none in the body.
    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    /// The tokens that it took, if the provider said. A Chat Completions stream does so only if the
    /// request sets `stream_options.include_usage`.
    pub fn usage(&self) -> Option<Usage> {
        self.usage
    }

    /// The turn as [`Wire::answer`](super::Wire::answer) sends it back, reasoning and signatures
    /// included. Only what would get the next request rejected is mended or left out. `answer` also
    /// puts in the names that the guard mended, and replaces ids that the request already has.
    pub fn messages(&self) -> &[Value] {
        &self.messages
    }

    /// How the response ended.
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// The provider's own word for the ending, such as `max_tokens`.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// The oldest format that holds this turn, so that older replicas can open it if they may.
    pub(super) fn oldest_version(&self) -> u64 {
        let fits_the_first = (&self.id, &self.usage, &self.handle) == (&None, &None, &None)
            && self.reasoning.is_empty()
            && self.format != Format::Ollama
            && self.ending != Ending::Pending;
        if fits_the_first { 1 } else { NEWEST_VERSION }
    }
}

mod stored {
    use std::borrow::Cow;

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::Call;

    #[derive(Serialize, Deserialize)]
    struct Stored<'a> {
        id: Cow<'a, str>,
        name: Cow<'a, str>,
        arguments: Cow<'a, str>,
        cut_off: bool,
    }

    pub fn serialize<S: Serializer>(calls: &[Call<'_>], to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(calls.iter().map(|call| Stored {
            id: call.id().into(),
            name: call.name().into(),
            arguments: call.arguments().into(),
            cut_off: call.is_cut_off(),
        }))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Call<'static>>, D::Error> {
        let calls = Vec::<Stored>::deserialize(from)?.into_iter().map(|stored| {
            let call = Call::new(stored.id, stored.name, stored.arguments);
            if stored.cut_off { call.cut_off() } else { call }
        });
        Ok(calls.collect())
    }
}
