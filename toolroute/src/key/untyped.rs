//! Keys that are read from JSON by their paths.

use serde_json::Value;

use super::path::{Segment, segments};
use super::readings::Rows;
use super::typed::TypedKey;
use crate::json::{Document, numbers};

/// `typed` is known for a result that its type could not read as a whole. It then reads each field.
pub(crate) fn from_json(
    json: &Document,
    paths: &str,
    typed: Option<TypedKey>,
    rows: &mut Rows<'_>,
) -> Option<()> {
    let paths: Vec<_> = paths.split(',').map(segments).collect();
    let fields: Vec<Vec<_>> =
        paths.iter().map(|path| path.split(|it| *it == Segment::Each).collect()).collect();
    let chain = fields.iter().max_by_key(|legs| legs.len())?;
    Reader { json, typed, fields: &fields, lists: &chain[..chain.len() - 1] }
        .read(&mut vec![&json.value], rows)
}

struct Reader<'a> {
    json: &'a Document,
    typed: Option<TypedKey>,
    /// Each path, cut at its lists.
    fields: &'a [Vec<&'a [Segment]>],
    /// The way to each list from the element of the one before.
    lists: &'a [&'a [Segment]],
}

impl<'a> Reader<'a> {
    /// `elements` holds the root, and the current element of each list so far.
    fn read(&self, elements: &mut Vec<&'a Value>, rows: &mut Rows<'_>) -> Option<()> {
        let list = match self.lists.get(elements.len() - 1) {
            Some(way) => self.find(elements.last()?, way)?,
            None => &Value::Null,
        };
        if list.is_null() || list.as_array()?.is_empty() {
            return self.write(elements, rows);
        }
        list.as_array()?.iter().try_for_each(|element| {
            elements.push(element);
            self.read(elements, rows)?;
            elements.pop().map(drop)
        })
    }

    fn write(&self, elements: &[&Value], rows: &mut Rows<'_>) -> Option<()> {
        rows.start()?;
        self.fields.iter().enumerate().try_for_each(|(field, legs)| {
            let Some(element) = elements.get(legs.len() - 1) else { return rows.skip() };
            let value = self.find(element, legs.last()?)?;
            match self.typed {
                _ if numbers::any_float(value, &|float| self.json.has_rounded(float)) => None,
                Some(typed) => (typed.retype)(field, &value.to_string(), &mut rows.next()?.key),
                None => rows.push(value),
            }
        })
    }

    /// A type that is only `Serialize` does not tell its wire names. For that, a member is also found
    /// if it alone is the field's name in another case.
    fn find<'v>(&self, from: &'v Value, way: &[Segment]) -> Option<&'v Value> {
        let letters = |name: &str| name.replace(['_', '-'], "").to_lowercase();
        way.iter().try_fold(from, |value, segment| match (value, segment) {
            (Value::Array(items), Segment::Field(at)) => items.get(at.parse::<usize>().ok()?),
            (Value::Object(members), Segment::Field(name)) if self.typed.is_some() => {
                let mut alike = members.iter().filter(|(other, _)| letters(other) == letters(name));
                let (_, first) = alike.next()?;
                alike.all(|(_, other)| other == first).then_some(first)
            }
            (Value::Object(members), Segment::Field(name)) => members.get(name),
            _ => None,
        })
    }
}
