//! Reads the keys of rules, and narrowing, from a call's input and output.

use std::any::Any;

use super::arguments::{Untyped, panicked};
use super::violation::{Breach, Rule};
use crate::graph::tables::{NONE, Source, Tables};
use crate::json::Document;
use crate::key::path::shown;
use crate::key::{Decoding, Keys, Reading, Rows, from_json};
use crate::unwind::catch;

/// An untyped input must hold every key: without the tool's type, an alias or a default for the
/// field is unknown, and two spellings of one order would pass as two orders.
#[inline]
pub(super) fn read_input(
    tables: &Tables,
    tool: usize,
    input: &dyn Any,
    text: &str,
    keys: &mut Keys,
) -> Result<(), Breach> {
    for (number, source) in tables.sources_of(tool).filter(|(_, source)| !source.in_output) {
        let read = |rows: &mut Rows<'_>| match source.typed {
            Some(typed) => (typed.read)(input, rows),
            None => {
                from_json(&input.downcast_ref::<Untyped>()?.0, tables.path_of(number), None, rows)
            }
        };
        if !catch(|| keys.read(number, read)).ok_or_else(panicked)?
            || keys.hides_digits(number, text)
        {
            return Err(unreadable(tables, number, text));
        }
    }
    Ok(())
}

#[cold]
fn unreadable(tables: &Tables, source: usize, text: &str) -> Breach {
    let names = tables.fields(source).map(shown).collect::<Vec<_>>().join("` and `");
    let advice = match crate::json::numbers::Rounded::in_text(text).is_empty() {
        true if tables.sources[source].has_lists => ", in a list that is not too long",
        true => "",
        false => ", with no more digits than a number can hold; send a longer one as a string",
    };
    Rule::Arguments.because(format!("its rules need a value for `{names}`{advice}"))
}

/// What a successful call's output tells the guard. A source with no key here was unreadable.
#[derive(Debug, Default)]
pub(crate) struct Readout {
    keys: Keys,
    pub(super) narrowed: Option<Vec<usize>>,
}

impl Readout {
    pub(crate) fn of_output(tables: &Tables, tool: usize, output: &dyn Any) -> Self {
        let mut keys = Keys::default();
        for (number, source) in outputs(tables, tool) {
            keys.read(number, |rows| (source.typed?.read)(output, rows));
        }
        Self { keys, narrowed: narrowed(tables, tool, Some(output)) }
    }

    /// From a result that was produced elsewhere. Text that is not JSON is a plain string.
    pub(super) fn of_text(tables: &Tables, tool: usize, text: &str) -> Self {
        let read = || {
            let (json, mut keys) = (Document::of_result(text)?, Keys::default());
            for (number, source) in outputs(tables, tool) {
                let decoded =
                    source.typed.and_then(|typed| typed.decode).map(|decode| decode(text));
                keys.read(number, |rows| match decoded {
                    Some(Ok(output)) => (source.typed?.read)(&*output, rows),
                    Some(Err(Decoding::Ambiguous)) => None,
                    _ => from_json(&json, tables.wire_path(number), source.typed, rows),
                });
                if keys.hides_digits(number, text) {
                    keys.remove(number);
                }
            }
            let output =
                tables.node(tool).narrow.and_then(|narrow| narrow.typed?.decode?(text).ok());
            Some(Self { keys, narrowed: narrowed(tables, tool, output.as_deref()) })
        };
        let unread = || Self { keys: Keys::default(), narrowed: narrowed(tables, tool, None) };
        catch(read).flatten().unwrap_or_else(unread)
    }

    /// The output's keys, each behind the fields that it shares with the `input`.
    pub(super) fn keys(&self, tables: &Tables, tool: usize, input: &Keys) -> Keys {
        let mut keys = Keys::default();
        for (number, source) in outputs(tables, tool) {
            if source.prefix == NONE {
                keys.extend(self.keys.at(number).cloned());
                continue;
            }
            let [before, own] =
                [source.prefix, number].map(|it| tables.path_of(it).split(',').count());
            // One of the two has no list, and so one key.
            let pairs = input
                .at(source.prefix)
                .flat_map(|first| self.keys.at(number).map(move |it| (first, it)));
            let join = |rows: &mut Rows<'_>, (first, second): (&Reading, &Reading)| {
                rows.start()?;
                rows.append(first, before)?;
                rows.append(second, own)
            };
            keys.read(number, |rows| pairs.into_iter().try_for_each(|pair| join(rows, pair)));
        }
        keys
    }
}

fn outputs(tables: &Tables, tool: usize) -> impl Iterator<Item = (usize, &Source)> {
    tables.sources_of(tool).filter(|(_, source)| source.in_output)
}

/// An output that cannot be matched might match any arm, so it leaves what all of them allow.
pub(super) fn narrowed(
    tables: &Tables,
    tool: usize,
    output: Option<&dyn Any>,
) -> Option<Vec<usize>> {
    let narrow = tables.node(tool).narrow?;
    let in_all = |to: &usize| (1..narrow.arms).all(|arm| tables.arm(tool, arm).any(|it| it == *to));
    Some(match narrow.typed.zip(output) {
        Some((patterns, output)) => tables.arm(tool, (patterns.pick)(output)?).collect(),
        None => tables.arm(tool, 0).filter(in_all).collect(),
    })
}
