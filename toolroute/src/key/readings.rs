//! The keys of one call.

use smallvec::SmallVec;

use super::text::Key;

/// A key, and the source that it was read at.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    pub(crate) source: usize,
    pub(crate) key: Key,
    pub(crate) digest: u64,
}

impl Reading {
    pub(crate) fn new(source: usize, key: Key) -> Self {
        Self { source, digest: key.digest(), key }
    }
}

/// The keys of one call.
#[derive(Clone, Debug, Default)]
pub(crate) struct Keys {
    readings: SmallVec<[Reading; 1]>,
}

impl Keys {
    /// Adds the key that `read` writes, or nothing if it fails. Tells which.
    #[inline]
    pub(crate) fn read(
        &mut self,
        source: usize,
        read: impl FnOnce(&mut Key) -> Option<()>,
    ) -> bool {
        let mut key = Key::default();
        read(&mut key).map(|()| self.readings.push(Reading::new(source, key))).is_some()
    }

    pub(crate) fn extend(&mut self, readings: impl IntoIterator<Item = Reading>) {
        self.readings.extend(readings);
    }

    pub(crate) fn all(&self) -> &[Reading] {
        &self.readings
    }

    #[inline]
    pub(crate) fn at(&self, source: usize) -> impl Iterator<Item = &Reading> + Clone {
        self.readings.iter().filter(move |reading| reading.source == source)
    }
}
