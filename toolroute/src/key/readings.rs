//! The keys of one call.

use serde::Serialize;
use smallvec::SmallVec;

use super::text::Key;
use crate::json::numbers::Rounded;

/// The most memory that the keys of one source may take. A value beside a list is repeated for each
/// element, so without a limit this would grow with the square of a call's size.
const MAX_BYTES: usize = 64 << 20;

/// A key, and the source that it was read at. A source with a list gives one for each element.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    pub(crate) source: usize,
    pub(crate) key: Key,
    pub(crate) digest: u64,
    /// Bit `n` is set if field `n` is not in the key, because its list was empty.
    pub(crate) absent: u64,
}

impl Reading {
    pub(crate) fn new(source: usize, key: Key) -> Self {
        Self { source, digest: key.digest(), key, absent: 0 }
    }

    /// The numbers of the fields that it has, with their values.
    pub(crate) fn fields(&self) -> impl Iterator<Item = (usize, String)> + use<> {
        let absent = self.absent;
        (0..).filter(move |field| absent & bit(*field) == 0).zip(self.key.parts())
    }

    /// The key of the fields that are not in `omitted`, if it has them all.
    pub(crate) fn without(&self, omitted: u64) -> Option<Self> {
        let kept = self.fields().filter(|(field, _)| omitted & bit(*field) == 0);
        let key = kept.map(|(_, value)| value).collect::<Vec<_>>().join(",");
        (self.absent & !omitted == 0)
            .then(|| Self { absent: omitted, ..Self::new(self.source, key.as_str().into()) })
    }
}

pub(crate) const fn bit(field: usize) -> u64 {
    if field < 64 { 1 << field } else { 0 }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Keys(SmallVec<[Reading; 1]>);

impl Keys {
    /// Adds the keys that `read` writes, or none if it fails. Tells which.
    #[inline]
    pub(crate) fn read(
        &mut self,
        source: usize,
        read: impl FnOnce(&mut Rows<'_>) -> Option<()>,
    ) -> bool {
        let first = self.0.len();
        let found = read(&mut Rows { keys: self, source, field: 0, bytes: 0 }).is_some();
        if !found {
            self.0.truncate(first);
        }
        self.0[first..].iter_mut().for_each(|reading| reading.digest = reading.key.digest());
        found
    }

    /// Whether a key of this source has a float in place of a longer integer of `text`, as a field of
    /// the type `Value` would.
    #[inline]
    pub(crate) fn hides_digits(&self, source: usize, text: &str) -> bool {
        let mut rounded = None;
        let mut floats = self.at(source).flat_map(|reading| reading.key.huge_floats());
        floats.any(|float| rounded.get_or_insert_with(|| Rounded::in_text(text)).holds(float))
    }

    pub(crate) fn extend(&mut self, readings: impl IntoIterator<Item = Reading>) {
        self.0.extend(readings);
    }

    pub(crate) fn remove(&mut self, source: usize) {
        self.0.retain(|reading| reading.source != source);
    }

    #[inline]
    pub(crate) fn all(&self) -> &[Reading] {
        &self.0
    }

    /// There are none if the source could not be read.
    #[inline]
    pub(crate) fn at(&self, source: usize) -> impl Iterator<Item = &Reading> + Clone {
        self.0.iter().filter(move |reading| reading.source == source)
    }
}

/// Takes the keys of one source, field by field. Generated code writes typed values to it.
pub struct Rows<'a> {
    keys: &'a mut Keys,
    source: usize,
    field: usize,
    bytes: usize,
}

impl Rows<'_> {
    /// Begins a key.
    #[inline]
    pub fn start(&mut self) -> Option<()> {
        if self.field > 0 {
            self.bytes += self.keys.0.last()?.key.len() + size_of::<Reading>();
        }
        self.field = 0;
        (self.bytes <= MAX_BYTES)
            .then(|| self.keys.0.push(Reading { source: self.source, ..Reading::default() }))
    }

    /// Leaves out a field whose list is empty.
    pub fn skip(&mut self) -> Option<()> {
        let field = bit(self.field);
        self.next().map(|reading| reading.absent |= field)
    }

    #[inline]
    pub(crate) fn push(&mut self, value: &(impl Serialize + ?Sized)) -> Option<()> {
        self.next()?.key.push(value)
    }

    /// Adds a number as its own type writes it.
    #[inline]
    pub(crate) fn push_amount(&mut self, value: &impl Serialize) -> Option<()> {
        self.next()?.key.push_as_written(value).map(drop)
    }

    /// Adds what was read elsewhere, as `fields` fields.
    pub(crate) fn append(&mut self, other: &Reading, fields: usize) -> Option<()> {
        let absent = other.absent.checked_shl(self.field.try_into().ok()?).unwrap_or(0);
        self.field += fields;
        let reading = self.keys.0.last_mut()?;
        reading.absent |= absent;
        reading.key.append(&other.key);
        Some(())
    }

    #[inline]
    pub(crate) fn next(&mut self) -> Option<&mut Reading> {
        self.field += 1;
        self.keys.0.last_mut()
    }
}
