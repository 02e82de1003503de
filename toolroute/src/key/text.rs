//! One key.

use std::borrow::Cow;
use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;
use std::{fmt, io};

use serde::Serialize;
use smallvec::SmallVec;

use super::canonical::to_canonical;
use crate::json::{numbers, tokens};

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

    pub(super) fn append(&mut self, other: &Self) {
        self.0.extend((!self.0.is_empty() && !other.0.is_empty()).then_some(b','));
        self.0.extend_from_slice(&other.0);
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn as_str(&self) -> &str {
        std::str::from_utf8(&self.0).expect("it was made from text")
    }

    /// Its values, each as JSON.
    pub(crate) fn parts(&self) -> Vec<String> {
        let (mut parts, mut depth) = (vec![String::new(); self.len().min(1)], 0_usize);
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

    /// Whether a tool might take one for the other, as it might `17` and `"17"`, or `1.1` and `"1.10"`.
    /// Two strings are alike only if they are equal.
    #[inline]
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let is_like = |(a, b): (&str, &str)| {
            a == b || !(a.starts_with('"') && b.starts_with('"')) && loose(a) == loose(b)
        };
        let [a, b] = [self, other].map(|key| move || tokens(key.as_str()));
        self == other || a().count() == b().count() && a().zip(b()).all(is_like)
    }

    /// The same for keys that are [alike](Self::is_like). It is seeded, since a model chooses keys.
    #[inline]
    pub(crate) fn digest(&self) -> u64 {
        static SEEDS: LazyLock<[u64; 2]> =
            LazyLock::new(|| [0, 1].map(|it| RandomState::new().hash_one(it)));
        let [first, seed] = *SEEDS;
        match &*self.0 {
            [b'"', word @ .., b'"']
                if word.first().is_some_and(u8::is_ascii_alphabetic)
                    && word.iter().all(|byte| *byte != b'"') =>
            {
                absorb(first, seed, word)
            }
            _ => tokens(self.as_str())
                .fold(first, |hash, token| absorb(hash, seed, loose(token).as_bytes())),
        }
    }

    /// The floats in it that are too large for a 64-bit integer.
    pub(super) fn huge_floats(&self) -> impl Iterator<Item = f64> {
        let has_exponent =
            self.0.windows(2).any(|pair| pair[1] == b'e' && pair[0].is_ascii_digit());
        let tokens = tokens(if has_exponent { self.as_str() } else { "" });
        tokens
            .filter_map(|token| token.parse().ok())
            .filter(|float: &f64| float.abs() >= 2_f64.powi(63))
    }
}

/// Folded multiplication by secret factors. SipHash would take a tenth of a guarded call.
#[inline]
fn absorb(hash: u64, seed: u64, bytes: &[u8]) -> u64 {
    let fold = |a: u64, b: u64| {
        let wide = u128::from(a) * u128::from(b);
        wide as u64 ^ (wide >> 64) as u64
    };
    let (words, rest) = bytes.as_chunks();
    let hash = words.iter().fold(hash, |hash, word| fold(hash ^ u64::from_le_bytes(*word), seed));
    let last = rest.iter().fold(1, |last, byte| last << 8 | u64::from(*byte));
    fold(fold(hash ^ last, seed) ^ bytes.len() as u64, seed)
}

fn loose(token: &str) -> Cow<'_, str> {
    let word = token.strip_prefix('"').and_then(|word| word.strip_suffix('"')).unwrap_or(token);
    let is_plain =
        !word.starts_with('0') && word.bytes().all(|byte| byte.is_ascii_digit()) && word.len() < 38;
    (!is_plain).then(|| numbers::loosely(word)).flatten().map_or(word.into(), Cow::Owned)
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
