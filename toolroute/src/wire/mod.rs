//! Speaks the providers' formats: offers tools, reads calls, writes results.
//!
//! It works on the JSON of requests and responses, so any HTTP client or SDK can carry them.
//! It was tested on recorded responses and against the official SDKs' types, not on live services.
//!
//! ```
//! use serde_json::json;
//! use toolroute::wire::{Format, Wire};
//! # use toolroute::{router, tool};
//! # #[tool(next = [])]
//! # fn search(query: String) -> String { query }
//! # router! { Agent { tools = [Search], entry = [Search] } }
//! # async fn post(_: serde_json::Value) -> String { String::new() }
//! # async fn example() -> Result<(), toolroute::wire::Error> {
//!
//! let wire = Wire::new(Format::OpenAiChat);
//! let mut run = Agent::run();
//! let mut request = json!({"model": "my-model", "messages": [{"role": "user", "content": "Hi"}]});
//!
//! let turn = wire.read(post(wire.offer(&run, &mut request)?).await)?;
//! let outcomes = run.dispatch_all(turn.calls()).await;
//! wire.answer(&turn, &outcomes, &mut request)?;
//! # Ok(())
//! # }
//! ```

mod answer;
mod error;
mod format;
mod history;
mod ids;
mod json;
mod offer;
mod read;
mod schema;
mod settings;
mod spelling;
mod stream;
mod turn;
mod usage;

use std::collections::BTreeSet;

use serde_json::Value;

pub use self::{
    error::{Error, ErrorKind},
    format::Format,
    settings::{Steering, Wire},
    stream::Stream,
    turn::{Ending, Turn},
    usage::Usage,
};
use crate::{Outcome, Router, Run, ToolSet, ToolSpec, audit::Record, legal_next_for};

/// [`Wire::records`] for a conversation in any format that [`Format::of_history`] recognises.
///
/// `time` is shown each message that holds a call, and says when it was sent, if the log knows.
///
/// # Errors
/// As for those two.
pub fn read_history(
    history: impl AsRef<[u8]>,
    failed: impl Fn(&str) -> bool,
    time: impl Fn(&Value) -> Option<std::time::SystemTime>,
) -> Result<Vec<Record<'static>>, Error> {
    history::records_in_any_format(history.as_ref(), &failed, &time)
}

impl Format {
    /// The format in which [`Wire::records`] reads this recorded conversation. Where several read it
    /// alike, as when it has no calls, this is one of them.
    ///
    /// # Errors
    /// If it holds no list of messages, or its calls are in two formats or in an unknown one.
    pub fn of_history(history: impl AsRef<[u8]>) -> Result<Self, Error> {
        history::format_of(history.as_ref())
    }
}

impl Wire {
    /// Returns the body to send: `request` with the tools that are legal in `run`.
    ///
    /// Tools and a tool choice that you put in `request` are kept. With nothing legal, the body
    /// still is a valid request, for the model's last words. `request` itself changes only under
    /// [`Steering::Hint`] for Anthropic, whose tool changes are messages that stay in the history.
    ///
    /// # Errors
    /// If the provider would reject one of the router's tools, legal now or not, or there are too
    /// many; if `request` already lists one of them, or its tool choice names an illegal one.
    pub fn offer<R: Router>(&self, run: &Run<R>, request: &mut Value) -> Result<Value, Error> {
        self.offer_named::<R>(&run.legal_names().collect(), request)
    }

    /// Like [`offer`](Self::offer), for a typed set of the router's tools, such as
    /// `next_tools::<Search>()`.
    ///
    /// # Errors
    /// As for `offer`, and if the set holds a tool that is not in the router.
    pub fn offer_set<R: Router, S: ToolSet>(
        &self,
        _router: R,
        set: S,
        request: &mut Value,
    ) -> Result<Value, Error> {
        let legal: BTreeSet<&str> = set.names().collect();
        match legal.iter().find(|name| R::specs().iter().all(|spec| spec.name() != **name)) {
            Some(name) => Err(Error::tool(name, "it is not in the router")),
            None => self.offer_named::<R>(&legal, request),
        }
    }

    fn offer_named<R: Router>(
        &self,
        legal: &BTreeSet<&str>,
        request: &mut Value,
    ) -> Result<Value, Error> {
        let entries: BTreeSet<&str> = legal_next_for(R::graph(), None).into_iter().collect();
        let tools = R::specs().iter().map(|&spec| offer::Candidate {
            spec,
            legal: legal.contains(spec.name()),
            entry: entries.contains(spec.name()),
        });
        offer::body(self, &tools.collect::<Vec<_>>(), request)
    }

    /// A tool's input schema as this provider accepts it, for SDKs that have their own tool type.
    ///
    /// # Errors
    /// If the provider cannot take it.
    pub fn schema(&self, tool: &ToolSpec) -> Result<Value, Error> {
        schema::of(self.format, self.fields_of(tool)?.0, tool)
    }

    /// Reads the JSON body of a whole response. Of several choices or candidates, it reads the first.
    ///
    /// Pass the bytes as they came: a detour through `Value` would hide a repeated key in a call's
    /// arguments from the guard.
    ///
    /// # Errors
    /// If the body is the provider's error, is not in this format, or is past a limit.
    pub fn read(&self, body: impl AsRef<[u8]>) -> Result<Turn, Error> {
        if body.as_ref().len() > self.max_bytes {
            return Err(read::too_long(self.max_bytes));
        }
        // Ollama streams unless it is told not to, so its body may hold an event on each line.
        if self.format == Format::Ollama && stream::has_several_lines(body.as_ref()) {
            let mut stream = self.stream();
            stream.sse(body)?;
            return stream.finish();
        }
        read::Reading::new(self.format, self.max_bytes).whole(body.as_ref())
    }

    /// Starts to read a streamed response.
    pub fn stream(&self) -> Stream {
        Stream::new(self.format, self.max_bytes)
    }

    /// Appends `turn` and one result for each of its calls to the conversation in `request`.
    ///
    /// Where the format has no error flag, a failure's text starts with `Error`. Where the server
    /// stores the conversation, the results replace it, and the request's `previous_response_id` or
    /// `thread` moves on. Anthropic's `container` and Gemini's `continuationToken` are set too.
    ///
    /// # Errors
    /// Unless `outcomes` are those of the turn's calls, in order, and neither they nor the turn are
    /// pending. `request` is then unchanged.
    pub fn answer(
        &self,
        turn: &Turn,
        outcomes: &[Outcome],
        request: &mut Value,
    ) -> Result<(), Error> {
        answer::append(self, turn, outcomes, request)
    }

    /// Appends a message from the user to the conversation in `request`: the person's next words, or
    /// the reminder that [`Run::check_finish`] gives.
    ///
    /// # Errors
    /// If `request` is no object, or its conversation is no list.
    pub fn say(&self, text: &str, request: &mut Value) -> Result<(), Error> {
        answer::say(self.format, text, request)
    }

    /// Reads a recorded conversation for [`audit`](crate::audit::audit). `history` is the JSON of a
    /// list of messages, or of a request that holds one.
    ///
    /// `failed` judges the text of each result that has no error flag. For histories written by
    /// [`answer`](Self::answer), that is `|text| text.starts_with("Error")`.
    ///
    /// Calls that the provider made to an MCP server are read too. [`Format::OpenAiChat`] also reads
    /// the messages of Vercel's AI SDK.
    ///
    /// # Errors
    /// If a message is malformed, a call is in another format, or a result has no call.
    pub fn records(
        &self,
        history: impl AsRef<[u8]>,
        failed: impl Fn(&str) -> bool,
    ) -> Result<Vec<Record<'static>>, Error> {
        history::records(self.format, history.as_ref(), &failed)
    }
}
