//! Text that needs no allocation, and no second cache line, while it is short.

use std::hash::{Hash, Hasher};
use std::{fmt, io};

use smallvec::SmallVec;

/// The text of a key.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Short(Bytes);

type Bytes = SmallVec<[u8; 24]>;

impl Short {
    /// Appends a value as JSON. After a failure, the text is of no use.
    #[inline]
    pub(crate) fn push_json(&mut self, value: &(impl serde::Serialize + ?Sized)) -> Option<()> {
        serde_json::to_writer(Writer(&mut self.0), value).ok()
    }

    pub(crate) fn push_comma(&mut self) {
        self.0.push(b',');
    }

    /// `len` is a length that it had before.
    pub(crate) fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    #[inline]
    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub(crate) fn as_str(&self) -> &str {
        std::str::from_utf8(&self.0).expect("it was made from text")
    }
}

struct Writer<'a>(&'a mut Bytes);

impl io::Write for Writer<'_> {
    /// Quotes come one at a time, and a push is cheaper than a call to `memmove`.
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match bytes {
            [byte] => self.0.push(*byte),
            _ => self.0.extend_from_slice(bytes),
        }
        Ok(bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write(bytes).map(drop)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl From<&str> for Short {
    #[inline]
    fn from(text: &str) -> Self {
        Self(SmallVec::from_slice(text.as_bytes()))
    }
}

impl From<String> for Short {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl Hash for Short {
    /// A map's key is one text, so it needs no length before it.
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write(&self.0);
    }
}

impl fmt::Debug for Short {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(out)
    }
}
