//! One key.

use std::hash::{BuildHasher, Hasher, RandomState};
use std::sync::LazyLock;
use std::{fmt, io};

use serde::Serialize;
use smallvec::SmallVec;

use super::canonical::to_canonical;
use crate::json::tokens;

/// The text of a key. While it is short, it needs no allocation.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(SmallVec<[u8; 24]>);

impl Key {
    /// Adds one value. After a failure, the key is of no use.
    #[inline]
    pub(crate) fn push(&mut self, value: &(impl Serialize + ?Sized)) -> Option<()> {
        let start = self.push_as_written(value)?;
        let text = &self.0[start..];
        // `null` is looked at again because a float that is not finite is written so.
        if text.starts_with(b"\"") || !text.iter().any(|byte| b"{[.en".contains(byte)) {
            return Some(());
        }
        self.0.truncate(start);
        serde_json::to_writer(Writer(self), &to_canonical(value).ok()?).ok()
    }

    /// Tells where the value starts.
    #[inline]
    pub(super) fn push_as_written(&mut self, value: &(impl Serialize + ?Sized)) -> Option<usize> {
        if !self.0.is_empty() {
            self.0.push(b',');
        }
        let start = self.0.len();
        serde_json::to_writer(Writer(self), value).ok().map(|()| start)
    }

    pub(crate) fn as_str(&self) -> &str {
        std::str::from_utf8(&self.0).expect("it was made from text")
    }

    /// Its values, each as JSON.
    pub(crate) fn parts(&self) -> Vec<String> {
        let (mut parts, mut depth) = (vec![String::new()], 0_usize);
        for token in tokens(self.as_str()) {
            depth += usize::from(matches!(token, "[" | "{"));
            depth = depth.saturating_sub(matches!(token, "]" | "}").into());
            match parts.last_mut() {
                Some(part) if token != "," || depth > 0 => part.push_str(token),
                _ => parts.push(String::new()),
            }
        }
        parts
    }

    /// Whether the two differ in quotes at most, as `17` and `"17"` do. Many tools take one for the other.
    #[inline]
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        fn bare(key: &Key) -> impl Iterator<Item = &str> {
            tokens(key.as_str()).map(|token| token.trim_matches('"'))
        }
        self == other || bare(self).eq(bare(other))
    }

    /// The same for keys that are [alike](Self::is_like). It is seeded, since a model chooses keys.
    #[inline]
    pub(crate) fn digest(&self) -> u64 {
        static SEED: LazyLock<RandomState> = LazyLock::new(RandomState::new);
        let mut hasher = SEED.build_hasher();
        for piece in self.0.split(|byte| *byte == b'"').filter(|piece| !piece.is_empty()) {
            hasher.write(piece);
        }
        hasher.finish()
    }
}

struct Writer<'a>(&'a mut Key);

impl io::Write for Writer<'_> {
    /// Quotes come one at a time, and a push is cheaper than a call to `memmove`.
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match bytes {
            [byte] => self.0.0.push(*byte),
            _ => self.0.0.extend_from_slice(bytes),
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

impl From<&str> for Key {
    fn from(text: &str) -> Self {
        Self(SmallVec::from_slice(text.as_bytes()))
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(out)
    }
}
