//! Reads and writes lines without letting the other side fill the memory or block the reader.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;

pub const DEFAULT_MAX_LINE: usize = 64 << 20;

pub enum Line {
    /// Without its line ending. It is never blank.
    Text(String),
    /// As far as it can be read.
    NotUtf8(String),
    TooLong,
}

/// The lines of `source`, until it ends or fails.
pub fn read(source: impl Read, limit: usize) -> impl Iterator<Item = Line> {
    let (mut source, mut in_long_line) = (BufReader::with_capacity(64 << 10, source), false);
    std::iter::from_fn(move || {
        if std::mem::take(&mut in_long_line) {
            source.skip_until(b'\n').ok()?;
        }
        loop {
            let mut line = Vec::new();
            let most = (limit as u64).saturating_add(1);
            source
                .by_ref()
                .take(most)
                .read_until(b'\n', &mut line)
                .ok()
                .filter(|read| *read > 0)?;
            if line.pop_if(|last| *last == b'\n').is_none() && line.len() > limit {
                in_long_line = true;
                return Some(Line::TooLong);
            }
            line.pop_if(|last| *last == b'\r');
            if line.starts_with(b"\xEF\xBB\xBF") {
                line.drain(..3);
            }
            if !line.trim_ascii().is_empty() {
                return Some(String::from_utf8(line).map_or_else(
                    |error| Line::NotUtf8(String::from_utf8_lossy(error.as_bytes()).into_owned()),
                    Line::Text,
                ));
            }
        }
    })
}

/// Writes lines in order, on a thread of its own. Its pipe closes once every clone is dropped.
#[derive(Clone)]
pub struct Outlet {
    lines: mpsc::Sender<String>,
    backlog: Backlog,
}

/// How many bytes an [`Outlet`] has still to write.
#[derive(Clone, Default)]
pub struct Backlog(Arc<AtomicUsize>);

impl Backlog {
    pub fn bytes(&self) -> usize {
        self.0.load(Ordering::Acquire)
    }
}

impl Outlet {
    /// `broken` is called at the first error. Later lines are dropped.
    pub fn new(
        mut pipe: impl Write + Send + 'static,
        broken: impl FnOnce(io::Error) + Send + 'static,
    ) -> Self {
        let (outlet, queue) = Self::queue();
        let (left, mut broken) = (outlet.backlog(), Some(broken));
        thread::spawn(move || {
            for line in queue {
                if broken.is_some()
                    && let Err(error) = pipe.write_all(line.as_bytes()).and_then(|()| pipe.flush())
                    && let Some(broken) = broken.take()
                {
                    broken(error);
                }
                left.0.fetch_sub(line.len(), Ordering::Release);
            }
        });
        outlet
    }

    /// An outlet with no pipe yet, and the lines that it is sent.
    pub fn queue() -> (Self, mpsc::Receiver<String>) {
        let (lines, queue) = mpsc::channel();
        (Self { lines, backlog: Backlog::default() }, queue)
    }

    /// `json` must be valid, so that a carriage return in it is only a blank.
    pub fn send(&self, json: &str) {
        // Python ends a line at a lone carriage return, and would read two messages.
        let line = if json.contains('\r') {
            json.replace('\r', " ") + "\n"
        } else {
            [json, "\n"].concat()
        };
        self.backlog.0.fetch_add(line.len(), Ordering::Release);
        let _ = self.lines.send(line);
    }

    pub fn backlog(&self) -> Backlog {
        self.backlog.clone()
    }
}
