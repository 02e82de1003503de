//! Bounds the memory of a parsed response, which its length in bytes does not.

use serde_json::Value;

use crate::json::{OBJECT_BYTES, Survey, VALUE_BYTES};
use crate::wire::Error;

/// The memory that one response's parsed JSON may take, beside its strings.
pub(super) struct Room {
    limit: usize,
    used: usize,
    /// The part of `used` that was taken since the last [`recount`](Self::recount).
    fresh: usize,
}

impl Room {
    pub fn new(max_bytes: usize) -> Self {
        Self { limit: max_bytes.saturating_mul(2).max(128 << 20), used: 0, fresh: 0 }
    }

    /// Counts `json`, before it is parsed.
    pub fn take(&mut self, json: &[u8]) -> Result<(), Error> {
        let bytes = Survey::of(json).bytes;
        self.used = self.used.saturating_add(bytes);
        self.fresh = self.fresh.saturating_add(bytes);
        self.check()
    }

    /// Most of each event is dropped, so now and then only what was `kept` is counted afresh.
    pub fn recount(&mut self, kept: impl FnOnce() -> usize) {
        if self.fresh > self.limit / 8 {
            (self.used, self.fresh) = (kept(), 0);
        }
    }

    pub fn check(&self) -> Result<(), Error> {
        match self.used <= self.limit {
            true => Ok(()),
            false => Err(Error::limit(format_args!("{} bytes of parsed JSON", self.limit))),
        }
    }
}

/// What [`Room::take`] counts for the text of `value`.
pub(super) fn weight(value: &Value) -> usize {
    let member = |value| VALUE_BYTES + weight(value);
    match value {
        Value::Array(items) => VALUE_BYTES + items.iter().map(member).sum::<usize>(),
        Value::Object(fields) => {
            OBJECT_BYTES - VALUE_BYTES + fields.values().map(member).sum::<usize>()
        }
        _ => 0,
    }
}
