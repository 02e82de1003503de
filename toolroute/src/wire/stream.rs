//! Feeding a streamed response to a format's reader.

use std::{fmt, num::NonZeroUsize};

use sse_core::{SseDecoder, SseEvent};

use super::{
    Error, Format, Turn,
    json::{is_json, parse, without_mark},
    read::{Reading, too_long},
};

/// How much of an error event, or of a body that is not SSE, is parsed to report the error in it.
const LONGEST_ERROR_BODY: usize = 16 * 1024;

/// A response that is still arriving. Start one with [`Wire::stream`](super::Wire::stream).
///
/// Calls come only from [`finish`](Self::finish), because the end of the stream decides whether
/// they are whole. After an error, every method returns that error.
///
/// ```
/// use toolroute::wire::{Ending, Format, Wire};
///
/// let mut stream = Wire::new(Format::OpenAiChat).stream();
/// assert_eq!(stream.sse(r#"data: {"choices":[{"delta":{"con"#)?, "");
/// assert_eq!(stream.sse("tent\":\"Hello\"}}]}\n\n")?, "Hello");
/// assert_eq!(stream.finish()?.ending(), Ending::Dropped);
/// # Ok::<(), toolroute::wire::Error>(())
/// ```
pub struct Stream {
    reading: Reading,
    decoder: SseDecoder,
    /// The line so far, for Ollama, which writes one event on each.
    line: Option<Vec<u8>>,
    max_bytes: usize,
    received: usize,
    head: Vec<u8>,
    failure: Option<Error>,
}

impl Stream {
    pub(super) fn new(format: Format, max_bytes: usize) -> Self {
        Self {
            reading: Reading::new(format, max_bytes),
            // `received` is the limit, and covers the decoder's buffers too.
            decoder: SseDecoder::with_limit(NonZeroUsize::MAX),
            line: (format == Format::Ollama).then(Vec::new),
            max_bytes,
            received: 0,
            head: Vec::new(),
            failure: None,
        }
    }

    /// Takes the next bytes of a server-sent event stream, split anywhere, and returns the text
    /// for the user that they added. For Ollama they are the bytes of its JSON lines.
    ///
    /// # Errors
    /// If the provider reports an error, an event is malformed, or a limit is passed.
    #[doc(alias = "ndjson")]
    pub fn sse(&mut self, bytes: impl AsRef<[u8]>) -> Result<&str, Error> {
        let bytes = bytes.as_ref();
        self.step(|this| {
            // What fits is read first, so that the error does not depend on the split.
            let room = this.max_bytes - this.received;
            this.decode(&bytes[..bytes.len().min(room)])?;
            if !this.reading.has_begun() {
                let room = LONGEST_ERROR_BODY - this.head.len();
                this.head.extend(bytes.iter().take(room));
            }
            this.count(bytes.len())
        })
    }

    /// Takes the JSON of one event that a client has already framed, and returns the text for the
    /// user that it added. A Bedrock event is an object with one key, such as `contentBlockDelta`.
    ///
    /// # Errors
    /// As for [`sse`](Self::sse).
    pub fn event(&mut self, json: impl AsRef<[u8]>) -> Result<&str, Error> {
        let json = json.as_ref();
        self.step(|this| {
            this.count(json.len())?;
            this.reading.event(json)
        })
    }

    /// Ends the stream. Call it after a broken connection too: the turn is then
    /// [`Dropped`](super::Ending::Dropped), and none of its calls can run.
    ///
    /// # Errors
    /// If an earlier step failed, or no event of this format arrived.
    pub fn finish(mut self) -> Result<Turn, Error> {
        self.step(Self::flush)?;
        if !self.reading.has_begun() {
            self.reading.reject_error_body(&self.head)?;
        }
        self.reading.finish()
    }

    fn step(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<&str, Error> {
        let before = self.reading.text().len();
        if self.failure.is_none() {
            self.failure = work(self).err();
        }
        match &self.failure {
            Some(error) => Err(error.clone()),
            None => Ok(&self.reading.text()[before..]),
        }
    }

    fn count(&mut self, bytes: usize) -> Result<(), Error> {
        if bytes > self.max_bytes - self.received {
            return Err(too_long(self.max_bytes));
        }
        self.received += bytes;
        Ok(())
    }

    fn decode(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        if let Some(line) = &mut self.line {
            for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
                line.extend_from_slice(piece);
                if piece.ends_with(b"\n") {
                    self.reading.event(&std::mem::take(line))?;
                }
            }
            return Ok(());
        }
        while let Some(event) = self.decoder.next(&mut bytes) {
            if let SseEvent::Message(event) = event.map_err(|_| too_long(self.max_bytes))? {
                self.message(&event.event, &event.data)?;
            }
        }
        Ok(())
    }

    /// Reads a last event that lacks its blank line, unless the connection broke in its middle.
    fn flush(&mut self) -> Result<(), Error> {
        if let Some(line) = self.line.take() {
            let is_whole = std::str::from_utf8(without_mark(&line)).is_ok_and(is_json);
            return if is_whole { self.reading.event(&line) } else { Ok(()) };
        }
        match self.decoder.next(&mut &b"\n\n"[..]) {
            Some(Ok(SseEvent::Message(last)))
                if last.event == "error" || last.data == "[DONE]" || is_json(&last.data) =>
            {
                self.message(&last.event, &last.data)
            }
            _ => Ok(()),
        }
    }

    fn message(&mut self, name: &str, data: &str) -> Result<(), Error> {
        match name {
            "error" => {
                let body = (data.len() <= LONGEST_ERROR_BODY).then(|| parse(data.as_bytes(), &[]));
                let body = body.and_then(Result::ok).unwrap_or_else(|| data.into());
                Err(Error::provider(body.get("error").unwrap_or(&body)))
            }
            // Gateways add named keep-alive events with any content.
            _ if name != "message" && !data.trim_start().starts_with('{') => Ok(()),
            _ => self.reading.event(data.as_bytes()),
        }
    }
}

/// Whether the first line is JSON by itself, and more follows it.
pub(super) fn has_several_lines(body: &[u8]) -> bool {
    let mut lines = without_mark(body).trim_ascii().splitn(2, |&byte| byte == b'\n');
    let (first, rest) = (lines.next().unwrap_or_default(), lines.next());
    rest.is_some() && std::str::from_utf8(first).is_ok_and(is_json)
}

impl fmt::Debug for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream")
            .field("received", &self.received)
            .field("failure", &self.failure)
            .finish_non_exhaustive()
    }
}
