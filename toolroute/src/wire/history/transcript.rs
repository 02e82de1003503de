//! Pairs a conversation's calls with their results.

use std::collections::{BTreeMap, VecDeque};
use std::time::SystemTime;

use serde_json::Value;

use crate::wire::{
    Error,
    json::{ATTACHMENT, argument_text, is_json, plain_arguments, text},
};
use crate::{Call, audit::Record, text::Excerpt};

/// What a log says became of a call.
#[derive(PartialEq)]
pub(super) enum Fate {
    /// It has no result, or only word that it is still running.
    Open,
    /// It returned this text, with no flag to say how it went.
    Returned(String),
    Succeeded(String),
    Failed,
    Refused,
}

#[derive(Default)]
pub(super) struct Transcript {
    /// `None` stands for a call that is no function's. It is kept to take its result.
    calls: Vec<(Option<Call<'static>>, Fate)>,
    /// When each call was made.
    times: Vec<Option<SystemTime>>,
    /// Calls by id and by name. Ids repeat, so each key holds only its latest turn's calls.
    waiting: BTreeMap<(PairedBy, String), VecDeque<usize>>,
    /// Where the calls of the assistant's latest turn begin.
    turn_start: usize,
    /// The latest message is the assistant's, and does not end in a call or a result.
    pub ends_in_words: bool,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum PairedBy {
    Id,
    Name,
}

impl Transcript {
    pub fn begin_turn(&mut self) {
        self.turn_start = self.calls.len();
    }

    /// Gives the calls of the latest message its time.
    pub fn date(&mut self, time: impl FnOnce() -> Option<SystemTime>) {
        if self.times.len() < self.calls.len() {
            self.times.resize(self.calls.len(), time());
        }
    }

    /// Adds a call that waits for its result. `arguments` were kept verbatim.
    pub fn call(&mut self, id: &Value, name: &str, arguments: &Value) {
        self.wait(id, name);
        self.ended(id, name, arguments, Fate::Open);
    }

    /// Adds a call that was logged together with its result.
    pub fn ended(&mut self, id: &Value, name: &str, arguments: &Value, fate: Fate) {
        let arguments = plain_arguments(argument_text(arguments));
        self.calls.push((Some(Call::new(id_text(id), name.to_owned(), arguments)), fate));
        self.ends_in_words = false;
    }

    /// Notes a call that is not audited, so that its result is not taken for a stray one.
    pub fn skip(&mut self, id: &Value) {
        self.wait(id, "");
        self.calls.push((None, Fate::Open));
        self.ends_in_words = false;
    }

    fn wait(&mut self, id: &Value, name: &str) {
        for key in [(PairedBy::Id, id_text(id)), (PairedBy::Name, name.to_owned())] {
            let waiting = self.waiting.entry(key).or_default();
            if waiting.back().is_some_and(|&latest| latest < self.turn_start) {
                waiting.clear();
            }
            waiting.push_back(self.calls.len());
        }
    }

    /// Gives a result to the first unanswered call with its id or, lacking an id, its name.
    pub fn answer(&mut self, id: &Value, name: &str, fate: Fate) -> Result<(), Error> {
        self.ends_in_words = false;
        let (id, name) = ((PairedBy::Id, id_text(id)), (PairedBy::Name, name.to_owned()));
        let by_name = !name.1.is_empty() && (id.1.is_empty() || !self.waiting.contains_key(&id));
        let key = if by_name { &name } else { &id };
        if let Some(waiting) = self.waiting.get_mut(key) {
            // The last one stays, so that a result which was logged twice can be recognised.
            while waiting.len() > 1 && self.calls[waiting[0]].1 != Fate::Open {
                waiting.pop_front();
            }
            let known = &mut self.calls[waiting[0]].1;
            if *known == Fate::Open || *known == fate {
                *known = fate;
                return Ok(());
            }
        }
        Err(Error::malformed(format!(
            "the result for `{}` has no call before it; an audit needs the whole conversation",
            Excerpt::name(&key.1)
        )))
    }

    pub fn into_records(self, failed: &dyn Fn(&str) -> bool) -> Vec<Record<'static>> {
        let waits = self.calls[self.turn_start..].iter().any(|(_, fate)| *fate == Fate::Open);
        let answer = (self.ends_in_words && !waits).then(Record::final_answer);
        let records = self.calls.into_iter().zip(self.times).filter_map(|((call, fate), time)| {
            let record = match fate {
                Fate::Open => Record::unanswered(call?),
                Fate::Refused => Record::refused(call?),
                Fate::Failed => Record::failed(call?),
                Fate::Returned(text) if failed(&text) => Record::failed(call?),
                Fate::Returned(text) | Fate::Succeeded(text) => {
                    Record::succeeded(call?, without_attachments(text))
                }
            };
            Some(time.into_iter().fold(record, Record::at))
        });
        records.chain(answer).collect()
    }
}

/// A result's JSON without the notes that `answer` puts after it, so that rules can read it.
fn without_attachments(mut text: String) -> String {
    if let Some(end) = text.find(ATTACHMENT).filter(|&end| is_json(&text[..end])) {
        text.truncate(end);
    }
    text
}

fn id_text(id: &Value) -> String {
    if id.is_number() { id.to_string() } else { text(id).to_owned() }
}

/// A string as it is, and anything else as JSON.
pub(super) fn value_text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// A result as text, whether it was logged as text, as parts or as the JSON that the tool returned.
pub(super) fn content_text(content: &Value) -> String {
    let is_part = |part: &Value| {
        ["text", "json", "image", "document", "source", "image_url", "file_id"]
            .iter()
            .any(|key| part.get(key).is_some())
    };
    match content {
        Value::Null => String::new(),
        Value::Array(parts) if parts.iter().any(is_part) => {
            let texts = parts.iter().map(|part| {
                part.get("json").map_or_else(|| text(&part["text"]).to_owned(), Value::to_string)
            });
            texts.collect()
        }
        other => value_text(other),
    }
}
