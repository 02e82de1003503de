//! Splits a log into conversations, holding one at a time.
//!
//! A JSON parser cannot go on after an error, so this finds where each conversation ends by its
//! brackets. That covers JSON Lines, one array, and indented objects one after another.
//!
//! The library's `audit` example uses this file and `text.rs` too, so they import nothing else of the command.

use std::io::{self, Read};

use serde::{Deserialize, de::IgnoredAny};

/// A longer conversation is reported and skipped, so that a missing bracket cannot fill the memory.
const MAX_BYTES: usize = 64 << 20;
const CHUNK: usize = 32 << 10;

/// One conversation, or why the text there is none.
pub struct Entry<T = String> {
    pub line: usize,
    pub read: Result<T, String>,
}

pub struct Log<'a> {
    source: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    /// How much of the buffer has been taken.
    at: usize,
    line: usize,
    /// The blanks that begin this line.
    indent: usize,
    at_line_start: bool,
    /// The line on which the log's array opened, while inside it.
    array: Option<usize>,
    array_is_empty: bool,
}

impl<'a> Log<'a> {
    pub fn new(source: impl Read + 'a) -> io::Result<Self> {
        Ok(Self {
            source: crate::text::decoded(source)?,
            buffer: Vec::new(),
            at: 0,
            line: 1,
            indent: 0,
            at_line_start: true,
            array: None,
            array_is_empty: false,
        })
    }

    /// What `read` makes of the next conversation. It must fail on all but one whole JSON value,
    /// and may be shown a text twice.
    pub fn next<T>(
        &mut self,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> io::Result<Option<Entry<T>>> {
        while self.peek()?.is_some_and(|byte| byte.is_ascii_whitespace()) {
            self.advance()?;
        }
        // Most logs have one conversation on each line, and then no brackets need counting.
        if self.at_line_start && self.array.is_none() && self.peek()? == Some(b'{') {
            let length = self.line_length()?;
            let line = str::from_utf8(&self.buffer[self.at..][..length]).ok();
            if let Some(read @ Ok(_)) = line.filter(|_| length <= MAX_BYTES).map(&read) {
                (self.at, self.at_line_start) = (self.at + length, false);
                return Ok(Some(Entry { line: self.line, read }));
            }
        }
        Ok(self
            .split()?
            .map(|it| Entry { line: it.line, read: it.read.and_then(|json| read(&json)) }))
    }

    /// Reads ahead to the end of the line, or until it is too long.
    fn line_length(&mut self) -> io::Result<usize> {
        let mut length = 0;
        loop {
            if let Some(end) = memchr::memchr2(b'\n', b'\r', &self.buffer[self.at + length..]) {
                return Ok(length + end);
            }
            length = self.buffer.len() - self.at;
            if length > MAX_BYTES || !self.fill()? {
                return Ok(length);
            }
        }
    }

    fn split(&mut self) -> io::Result<Option<Entry>> {
        while let Some(byte) = self.peek()? {
            match byte {
                b'[' if self.array.is_none() => {
                    (self.array, self.array_is_empty) = (Some(self.line), true)
                }
                b'{' | b'[' => return self.conversation().map(Some),
                b']' => self.array = None,
                // The high bytes are the byte-order marks left by joining files.
                b',' | b' ' | b'\t' | b'\r' | b'\n' | 0xEF | 0xBB | 0xBF => {}
                _ => return self.stray_text().map(Some),
            }
            self.advance()?;
        }
        let unclosed = self.array.take();
        Ok(unclosed.map(|opened| Entry {
            line: self.line,
            read: Err(format!("the array that opens on line {opened} never closes")),
        }))
    }

    fn conversation(&mut self) -> io::Result<Entry> {
        let mut line = self.line;
        let mut json = Vec::new();
        self.scan(&mut json, 0, self.indent)?;
        if std::mem::take(&mut self.array_is_empty) && is_message(&json) {
            // The array is not the log, but one conversation as a bare list of messages.
            line = self.array.take().unwrap_or(line);
            json.insert(0, b'[');
            self.scan(&mut json, 1, 0)?;
        }
        let json = check(json, line);
        if json.is_err() && self.array.is_none() && !self.at_line_start {
            self.skip_line()?;
        }
        Ok(Entry { line, read: json })
    }

    /// Copies up to the closing bracket, or up to a line that plainly begins the next conversation.
    fn scan(&mut self, json: &mut Vec<u8>, mut depth: usize, indent: usize) -> io::Result<()> {
        let (mut in_string, mut escaped) = (false, false);
        // Where every line is flush left, inner objects look like new conversations.
        let mut flush_left = None;
        while let Some(byte) = self.peek()? {
            if self.at_line_start && depth > 0 && !byte.is_ascii_whitespace() {
                let flush_left = *flush_left.get_or_insert(self.indent <= indent && byte == b'"');
                let opens = byte == b'{' || (byte == b'[' && json.first() == Some(&b'['));
                if opens && self.indent <= indent && !flush_left {
                    break;
                }
            }
            self.advance()?;
            if json.len() <= MAX_BYTES {
                json.push(byte);
            }
            match byte {
                b'\r' | b'\n' => (in_string, escaped) = (false, false),
                _ if escaped => escaped = false,
                b'\\' => escaped = in_string,
                b'"' => in_string = !in_string,
                b'{' | b'[' if !in_string => depth += 1,
                b'}' | b']' if !in_string => depth -= 1,
                _ => {}
            }
            if depth == 0 {
                break;
            }
        }
        Ok(())
    }

    fn stray_text(&mut self) -> io::Result<Entry> {
        let line = self.line;
        if self.array.is_none() || (self.array_is_empty && self.array == Some(line)) {
            // A line such as `[INFO] started` opens no array.
            self.array = None;
            self.skip_line()?;
        } else {
            while !matches!(self.peek()?, None | Some(b'\r' | b'\n' | b'{' | b']')) {
                self.advance()?;
            }
        }
        Ok(Entry { line, read: Err("expected a conversation, as a JSON object".into()) })
    }

    fn skip_line(&mut self) -> io::Result<()> {
        while !matches!(self.peek()?, None | Some(b'\r' | b'\n')) {
            self.advance()?;
        }
        Ok(())
    }

    fn peek(&mut self) -> io::Result<Option<u8>> {
        if self.at == self.buffer.len() {
            self.fill()?;
        }
        Ok(self.buffer.get(self.at).copied())
    }

    /// Drops what has been taken, and reads on. Tells whether there was more.
    fn fill(&mut self) -> io::Result<bool> {
        self.buffer.drain(..std::mem::take(&mut self.at));
        Ok(self.source.by_ref().take(CHUNK as u64).read_to_end(&mut self.buffer)? > 0)
    }

    fn advance(&mut self) -> io::Result<()> {
        let byte = self.peek()?;
        self.at += usize::from(byte.is_some());
        match byte {
            Some(b'\r') if self.peek()? == Some(b'\n') => {}
            Some(b'\r' | b'\n') => {
                (self.line, self.indent, self.at_line_start) = (self.line + 1, 0, true)
            }
            Some(b' ' | b'\t') if self.at_line_start => self.indent += 1,
            _ => self.at_line_start = false,
        }
        Ok(())
    }
}

/// Whether this is one message, and not a conversation.
pub fn is_message(json: &[u8]) -> bool {
    #[derive(Deserialize)]
    struct Keys {
        role: Option<IgnoredAny>,
        parts: Option<IgnoredAny>,
        r#type: Option<IgnoredAny>,
        #[serde(alias = "input", alias = "contents")]
        messages: Option<IgnoredAny>,
    }
    json.starts_with(b"{")
        && serde_json::from_slice(json).is_ok_and(|keys: Keys| {
            keys.messages.is_none() && keys.role.or(keys.parts).or(keys.r#type).is_some()
        })
}

fn check(json: Vec<u8>, first_line: usize) -> Result<String, String> {
    if json.len() > MAX_BYTES {
        return Err(format!("the conversation is longer than {} MiB", MAX_BYTES >> 20));
    }
    let json = String::from_utf8(json)
        .map_err(|_| "the text is not UTF-8; save the log as UTF-8 or UTF-16")?;
    match serde_json::from_str::<IgnoredAny>(json.trim_end()) {
        Ok(_) => Ok(json),
        Err(error) if error.is_eof() => Err("the conversation is cut short".into()),
        Err(error) => {
            // serde_json counts from the conversation's start, not the file's.
            let message = error.to_string();
            let what = message.rsplit_once(" at line ").map_or(&*message, |(what, _)| what);
            Err(format!("invalid JSON on line {}: {what}", first_line + error.line() - 1))
        }
    }
}
