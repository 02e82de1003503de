//! A line on the terminal that says how far an audit has got.

use std::cell::Cell;
use std::io::{self, IsTerminal, Read, Write};
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(100);

pub struct Progress {
    /// `None` if nobody is watching.
    due: Cell<Option<Instant>>,
    is_shown: Cell<bool>,
    bytes: Cell<u64>,
    total: Option<u64>,
}

impl Progress {
    /// `total` is the length of all the logs, if that is known.
    pub fn new(total: Option<u64>) -> Self {
        let due = io::stderr().is_terminal().then(|| Instant::now() + INTERVAL);
        Self { due: due.into(), is_shown: false.into(), bytes: 0.into(), total }
    }

    /// `source`, which moves the line on as it is read.
    pub fn track(&self, source: impl Read) -> impl Read {
        Tracked(source, self)
    }

    /// Makes room for other output.
    pub fn clear(&self) {
        if self.is_shown.take() {
            let _ = io::stderr().write_all(b"\r\x1b[K");
        }
    }

    fn advance(&self, bytes: usize) {
        self.bytes.update(|sum| sum + bytes as u64);
        if self.due.get().is_some_and(|due| Instant::now() >= due) {
            let megabytes = |bytes: u64| format!("{:.1} MB", bytes as f64 / 1e6);
            let total =
                self.total.map(|total| format!(" of {}", megabytes(total))).unwrap_or_default();
            let line = format!("\rauditing: {}{total}\x1b[K", megabytes(self.bytes.get()));
            self.is_shown.set(io::stderr().write_all(line.as_bytes()).is_ok());
            self.due.set(Some(Instant::now() + INTERVAL));
        }
    }
}

struct Tracked<'a, R>(R, &'a Progress);

impl<R: Read> Read for Tracked<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|bytes| self.1.advance(*bytes))
    }
}
