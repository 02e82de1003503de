//! Decides which calls were cut off, and how each is written when the turn is sent back.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::{
    progress::Progress,
    repeats::{canonical, said_once},
    room::Room,
};
use crate::{
    Call,
    text::Excerpt,
    wire::{
        Ending, Error, Format, Turn,
        ids::Ids,
        json::{Object, is_json, parse, plain_arguments, text, value},
        spelling::{
            Spelling::{AiSdk, Of, Unknown},
            qualified, spellings,
        },
        turn::ReturnAddress,
    },
};

/// A call as a reader found it.
pub(super) struct Found<'a> {
    pub id: &'a str,
    /// The namespace or toolset that it names, if any.
    pub group: &'a str,
    pub name: &'a str,
    pub arguments: String,
    /// The format marks the ends of calls, and this one has no such mark.
    pub open: bool,
    /// Nothing began after it.
    pub last: bool,
}

/// A call as the provider will accept it in the next request.
pub(super) struct Echo {
    pub id: String,
    pub name: String,
    /// The arguments as text and parsed; `{}` unless they are a whole object.
    pub text: String,
    pub object: Value,
    pub cut_off: bool,
}

pub(super) struct Judge {
    turn: Turn,
    unsure: bool,
    invented: Ids,
    ids: BTreeSet<String>,
    /// By id and name, the first whole call, and once there are more, the arguments of each.
    seen: BTreeMap<(String, String), (usize, BTreeSet<String>)>,
    room: Room,
}

impl Judge {
    pub fn new(format: Format, progress: Progress, room: Room) -> Self {
        Self {
            unsure: progress.unsure,
            invented: Ids::new(&progress.id),
            seen: BTreeMap::new(),
            ids: BTreeSet::new(),
            room,
            turn: Turn {
                version: 0,
                format,
                text: progress.text,
                calls: Vec::new(),
                addresses: Vec::new(),
                messages: Vec::new(),
                ending: progress.ending.unwrap_or(Ending::Dropped),
                reason: progress.reason,
                id: Some(progress.id).filter(|id| !id.is_empty()),
                usage: progress.counts.total(format),
                reasoning: String::new(),
                handle: progress.handle,
            },
        }
    }

    /// Whether the response ended early, so that its last parts may be unfinished.
    pub fn ended_early(&self) -> bool {
        !matches!(self.turn.ending, Ending::Complete | Ending::Paused)
    }

    pub fn is_complete(&self) -> bool {
        self.turn.ending == Ending::Complete
    }

    /// Adds a block of the model's reasoning.
    pub fn reasoned(&mut self, block: &str) {
        if !block.is_empty() && !self.turn.reasoning.is_empty() {
            self.turn.reasoning.push_str("\n\n");
        }
        self.turn.reasoning.push_str(block);
    }

    /// Adds a call to the turn. It is `None`, and must not be sent back, if it repeats an earlier one.
    pub fn call(&mut self, mut found: Found<'_>) -> Option<Echo> {
        found.arguments = said_once(found.arguments);
        let cut_off = self.is_cut_off(&found);
        let id = self.usable_id(&found);
        let name = self.usable_name(found.name);
        let (given_id, given_name) = (found.id.to_owned(), qualified(found.group, found.name));
        let call = if cut_off {
            Call::new(given_id, given_name, found.arguments).cut_off()
        } else {
            Call::new(given_id, given_name, plain_arguments(found.arguments))
        };
        if self.is_repeat(&call) {
            return None;
        }
        // Servers parse the arguments in a history, and reject half a document.
        let fits = self.room.take(call.arguments().as_bytes()).is_ok();
        let (text, object) = match fits.then(|| value(call.arguments())) {
            Some(Ok(Value::Object(object))) => (call.arguments().to_owned(), object),
            _ => ("{}".to_owned(), Object::new()),
        };
        self.turn.calls.push(call);
        self.turn.addresses.push(ReturnAddress { id: id.clone(), name: name.clone() });
        Some(Echo { id, name, text, object: object.into(), cut_off })
    }

    /// Turns a field that [`parse`] kept verbatim back into JSON, where it proved not to be a call's.
    pub fn restore(&mut self, object: &mut Value, key: &str) -> Result<(), Error> {
        if let Some(field) = object.get_mut(key) {
            self.room.take(text(field).as_bytes())?;
            *field = parse(text(field).as_bytes(), &[])?;
        }
        Ok(())
    }

    /// A call in a spelling that the reader passed over would make a turn that seems to have none.
    pub fn reject_unread_calls(&self, message: &Value) -> Result<(), Error> {
        let format = self.turn.format;
        let spelt = match spellings(message).into_iter().find(|it| *it != Of(format.family())) {
            None => return Ok(()),
            Some(Of(other)) => format!("in the {other} format"),
            Some(AiSdk) => "in the format of Vercel's AI SDK".to_owned(),
            Some(Unknown(word)) => format!("spelt `{}`", Excerpt::name(word)),
        };
        Err(Error::malformed(format!("the {format} response holds a call that is {spelt}")))
    }

    pub fn into_turn(self, messages: Vec<Value>) -> Result<Turn, Error> {
        self.room.check()?;
        messages.iter().try_for_each(|message| self.reject_unread_calls(message))?;
        Ok(Turn { version: self.turn.oldest_version(), messages, ..self.turn })
    }

    /// Whether an earlier call has this one's id, name and arguments, or more of them than got here.
    fn is_repeat(&mut self, call: &Call<'_>) -> bool {
        let key = (call.id().to_owned(), call.name().to_owned());
        let Some((first, others)) = self.seen.get_mut(&key) else {
            if !call.id().is_empty() && !call.is_cut_off() {
                self.seen.insert(key, (self.turn.calls.len(), BTreeSet::new()));
            }
            return false;
        };
        let first = self.turn.calls[*first].arguments();
        if others.is_empty() {
            others.insert(canonical(first));
        }
        match call.is_cut_off() {
            true => first.starts_with(call.arguments()),
            false => !others.insert(canonical(call.arguments())),
        }
    }

    fn is_cut_off(&self, call: &Found<'_>) -> bool {
        call.open
            || match self.turn.ending {
                Ending::Complete | Ending::Paused => self.unsure && !is_json(&call.arguments),
                Ending::Truncated => call.last || !is_json(&call.arguments),
                Ending::Blocked | Ending::Dropped | Ending::Pending => true,
            }
    }

    /// The call's id, or an invented one where it is missing or already taken in this turn.
    fn usable_id(&mut self, call: &Found<'_>) -> String {
        let mut id = call.id.to_owned();
        // These pair by position, and get back only the ids that they gave.
        if matches!(self.turn.format, Format::Gemini | Format::Ollama) {
            return id;
        }
        // The arguments may be long, so a second try does not hash them again.
        let mut content = [call.name, &call.arguments];
        while id.is_empty() || !self.ids.insert(id.clone()) {
            std::mem::take(&mut content).into_iter().for_each(|text| self.invented.feed(text));
            id = self.invented.next();
        }
        id
    }

    /// The call's name, unless the provider would reject it in a history.
    fn usable_name(&self, name: &str) -> String {
        let usable = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
        match self.turn.format {
            _ if name.is_empty() => "unnamed".to_owned(),
            // The signature covers the call as it was made.
            Format::Gemini => name.to_owned(),
            _ => name.chars().take(64).map(usable).collect(),
        }
    }
}
