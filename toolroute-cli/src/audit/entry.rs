//! Tells a conversation from a line of the proxy's log, and reads either.

use std::fmt;
use std::time::{Duration, SystemTime};

use serde::de::{Deserializer, Error, IgnoredAny, MapAccess, Visitor};
use serde_json::Value;
use toolroute::audit::Record;
use toolroute::wire::read_history;

use super::log::is_message;
use crate::failure::excerpt;
use crate::journal::{self, MARK, VERSION};
use crate::json;

pub enum Entry {
    Conversation {
        id: Option<Value>,
        records: Vec<Record<'static>>,
    },
    Proxy(journal::Entry<'static>),
    /// One message, in the place of a conversation.
    Message,
}

pub fn read(text: &str, error_prefix: &str) -> Result<Entry, String> {
    let mut label = None;
    // It ends in an error as soon as it has its answer.
    let _ = serde_json::Deserializer::from_str(text).deserialize_map(FirstLabel(&mut label));
    let id = match label {
        Some(Label::Version(version)) if version == VERSION => {
            return serde_json::from_str(text)
                .map(Entry::Proxy)
                .map_err(|it| excerpt(&json::cause(&it)));
        }
        Some(Label::Version(other)) => {
            return Err(format!(
                "it has format version {other}, and this toolroute reads version {VERSION}"
            ));
        }
        Some(Label::Id(id)) => Some(id).filter(|id| !id.is_null()),
        None => None,
    };
    match read_history(text, |result| result.starts_with(error_prefix), time_of) {
        Ok(records) => Ok(Entry::Conversation { id, records }),
        Err(_) if is_message(text.as_bytes()) => Ok(Entry::Message),
        Err(error) => Err(error.to_string()),
    }
}

enum Label {
    Id(Value),
    Version(Value),
}

/// Finds an object's `id` or log version, without reading what follows it.
struct FirstLabel<'a>(&'a mut Option<Label>);

impl<'de> Visitor<'de> for FirstLabel<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            *self.0 = Some(match &*key {
                "id" => Label::Id(map.next_value()?),
                MARK => Label::Version(map.next_value()?),
                _ => {
                    map.next_value::<IgnoredAny>()?;
                    continue;
                }
            });
            return Err(A::Error::custom("found"));
        }
        Ok(())
    }
}

/// When a message was sent. The AI SDK keeps that in the message up to version 4, and then in its `metadata`.
fn time_of(message: &Value) -> Option<SystemTime> {
    let places = [message, &message["metadata"]].into_iter();
    let mut given =
        places.flat_map(|place| ["createdAt", "created_at", "timestamp"].map(|key| &place[key]));
    given.find_map(|time| match time {
        Value::String(text) => parse_time(text),
        // As seconds this would be after the year 5000, and as milliseconds it is after 1973.
        _ => time.as_f64().and_then(|number| {
            let seconds = if number > 1e11 { number / 1000.0 } else { number };
            SystemTime::UNIX_EPOCH.checked_add(Duration::try_from_secs_f64(seconds).ok()?)
        }),
    })
}

/// RFC 3339. A time with no offset is taken as UTC.
pub fn parse_time(text: &str) -> Option<SystemTime> {
    let Some(at) = text.rfind(['+', '-']).filter(|at| *at > "2000-01-01".len()) else {
        return humantime::parse_rfc3339_weak(text).ok();
    };
    let (local, offset) =
        (humantime::parse_rfc3339_weak(&text[..at]).ok()?, text[at + 1..].replace(':', ""));
    let (hours, minutes) = offset.split_at_checked(2)?;
    let minutes: u8 = if minutes.is_empty() { 0 } else { minutes.parse().ok()? };
    let offset =
        Duration::from_mins(u64::from(hours.parse::<u8>().ok()?) * 60 + u64::from(minutes));
    if text[at..].starts_with('+') { local.checked_sub(offset) } else { local.checked_add(offset) }
}
