//! The blocks, items or calls of a response, while their pieces arrive.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{repeats::Pieces, room::weight};
use crate::wire::Error;

/// The most parts that one response may have.
const MAX_PARTS: usize = 10_000;

pub(super) struct Part {
    pub json: Value,
    /// The argument text that was streamed so far.
    pub pieces: Pieces,
    /// The provider said that this part is finished.
    pub closed: bool,
}

/// A part once the response has ended.
pub(super) struct Gathered {
    pub json: Value,
    pub pieces: String,
    pub closed: bool,
}

/// Parts in order of arrival. A stream's `index` is only ever a key, so its size costs nothing.
#[derive(Default)]
pub(super) struct Parts {
    pub list: Vec<Part>,
    by_index: BTreeMap<String, usize>,
}

impl Parts {
    /// Adds a part, which from now on is the one that `index` means, and returns its position.
    pub fn push(&mut self, index: &Value, json: Value, closed: bool) -> Result<usize, Error> {
        let position = self.list.len();
        if position == MAX_PARTS {
            return Err(Error::limit(format_args!("{MAX_PARTS} calls and content blocks")));
        }
        self.point(index, position);
        self.list.push(Part { json, pieces: Pieces::default(), closed });
        Ok(position)
    }

    /// Makes `index` mean the part at `position`.
    pub fn point(&mut self, index: &Value, position: usize) {
        self.by_index.insert(index.to_string(), position);
    }

    pub fn position(&self, index: &Value) -> Option<usize> {
        self.by_index.get(&index.to_string()).copied()
    }

    pub fn get(&mut self, index: &Value) -> Option<&mut Part> {
        self.position(index).map(|position| &mut self.list[position])
    }

    /// The part that a delta adds to. Skipping a delta whose start was lost could lose a call.
    pub fn reopen(&mut self, index: &Value) -> Result<&mut Part, Error> {
        let part = self.get(index);
        let part =
            part.ok_or_else(|| Error::malformed("a delta continues a block that never began"))?;
        part.closed = false;
        Ok(part)
    }

    pub fn close(&mut self, index: &Value) {
        if let Some(part) = self.get(index) {
            part.closed = true;
        }
    }

    pub fn weight(&self) -> usize {
        self.list.iter().map(|part| weight(&part.json)).sum()
    }

    /// Each part, and whether it is the last: the one that a token limit falls on.
    pub fn drain(self) -> impl Iterator<Item = (Gathered, bool)> {
        let count = self.list.len();
        self.list.into_iter().enumerate().map(move |(at, Part { json, pieces, closed })| {
            (Gathered { json, pieces: pieces.into_text(), closed }, at + 1 == count)
        })
    }
}
