//! Reading responses. Each format gathers parts; [`Judge`] alone decides which calls are whole.

mod anthropic;
mod bedrock;
mod chat;
mod chat_calls;
mod gemini;
mod judge;
mod ollama;
mod parts;
mod progress;
mod reader;
mod repeats;
mod responses;
mod room;

use serde_json::Value;

use self::{
    judge::Judge,
    progress::Progress,
    reader::{Reader, reject_error},
    room::Room,
};
use super::{
    Ending, Error, Format, Turn,
    json::{is_blank, parse},
};

/// One response being read, whole or event by event.
pub(super) struct Reading {
    format: Format,
    reader: Box<dyn Reader>,
    progress: Progress,
    room: Room,
    begun: bool,
}

impl Reading {
    pub fn new(format: Format, max_bytes: usize) -> Self {
        let reader: Box<dyn Reader> = match format {
            Format::OpenAiChat => Box::<chat::Chat>::default(),
            Format::OpenAiResponses => Box::<responses::Responses>::default(),
            Format::Anthropic => Box::<anthropic::Anthropic>::default(),
            Format::Gemini => Box::<gemini::Gemini>::default(),
            Format::Bedrock => Box::<bedrock::Bedrock>::default(),
            Format::Ollama => Box::<ollama::Ollama>::default(),
        };
        let room = Room::new(max_bytes);
        Self { format, reader, progress: Progress::default(), room, begun: false }
    }

    pub fn has_begun(&self) -> bool {
        self.begun
    }

    pub fn text(&self) -> &str {
        &self.progress.text
    }

    pub fn whole(mut self, body: &[u8]) -> Result<Turn, Error> {
        let response = self.parse(body)?;
        self.begun = self.reader.whole(&response, &mut self.progress)?;
        drop(response);
        if !self.begun {
            self.reject_error_body(body)?;
        }
        // The body is whole JSON, so the connection held, even if no reason is given.
        self.progress.ending.get_or_insert(Ending::Complete);
        self.finish()
    }

    pub fn event(&mut self, json: &[u8]) -> Result<(), Error> {
        match json.trim_ascii() {
            b"" => {}
            // Proxies also write this after losing their upstream, so it proves less than a reason.
            b"[DONE]" => {
                if self.format == Format::OpenAiChat && self.progress.ending.is_none() {
                    self.progress.ending = Some(Ending::Complete);
                    self.progress.unsure = true;
                }
            }
            json => {
                let event = self.parse(json)?;
                self.begun |= self.reader.event(&event, &mut self.progress)?;
            }
        }
        Ok(())
    }

    /// Fails with the provider's error if `body`, which is no response, holds one.
    pub fn reject_error_body(&self, body: &[u8]) -> Result<(), Error> {
        let Ok(body) = parse(body, &[]) else { return Ok(()) };
        reject_error(&body)?;
        // Bedrock and Mistral put the message at the top, and Python servers under `detail`.
        let is_error = ["message", "Message", "detail"].iter().any(|key| body[key].is_string())
            || [&body["detail"], &body["errors"], &body["message"]["detail"]]
                .iter()
                .any(|it| !is_blank(it));
        if is_error { Err(Error::provider(&body)) } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result<Turn, Error> {
        if !self.begun {
            let format = self.format;
            return Err(Error::malformed(format!("found no response in the {format} format")));
        }
        self.room.recount(|| self.reader.weight());
        let mut judge = Judge::new(self.format, self.progress, self.room);
        let messages = self.reader.finish(&mut judge)?;
        judge.into_turn(messages)
    }

    fn parse(&mut self, json: &[u8]) -> Result<Value, Error> {
        self.room.recount(|| self.reader.weight());
        self.room.take(json)?;
        let mut value = parse(json, self.reader.verbatim())?;
        reject_error(&value)?;
        self.reader.respell(&mut value);
        // A whole response may be a list of events.
        for event in value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice) {
            self.progress.counts.note(self.format, event);
        }
        Ok(value)
    }
}

pub(super) fn too_long(max_bytes: usize) -> Error {
    Error::limit(format_args!("{max_bytes} bytes"))
}
