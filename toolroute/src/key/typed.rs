//! A key that is read from a Rust value.

#![allow(missing_docs)]

use std::any::Any;

use serde_json::Value;

use super::readings::Rows;
use super::sample::Sample;
use super::text::Key;
use crate::unwind::catch;

/// Rebuilds a typed output from the text of a result that was produced elsewhere.
pub type Decode = fn(&str) -> Result<Box<dyn Any>, Decoding>;

/// Why a result is not of its type.
pub enum Decoding {
    /// It gives one field twice, under its name and an alias.
    Ambiguous,
    Other,
}

/// What the macro knows of a key, and a graph does not.
#[derive(Clone, Copy, Debug)]
pub struct TypedKey {
    /// Writes the keys of an input or output.
    pub read: fn(&dyn Any, &mut Rows<'_>) -> Option<()>,
    /// Writes the JSON of the field of this number, as the field's type reads it.
    pub retype: fn(usize, &str, &mut Key) -> Option<()>,
    pub decode: Option<Decode>,
    /// These two tell the names that the fields have in JSON.
    pub sample: Option<Sample>,
    pub schema: Option<fn() -> &'static Value>,
}

impl TypedKey {
    /// Whether the fields' types could have written exactly this key.
    pub(crate) fn could_write_exactly(&self, key: &Key) -> bool {
        let mut written = Key::default();
        let write = || {
            key.parts()
                .iter()
                .enumerate()
                .try_for_each(|(field, part)| (self.retype)(field, part, &mut written))
        };
        catch(write).flatten().is_some() && written == *key
    }

    /// Whether the fields' types could have written this key, or one like it.
    pub(crate) fn could_write(&self, key: &Key) -> bool {
        let fits = |(field, part): (usize, &String)| {
            let spellings =
                [part.clone(), part.trim_matches('"').to_owned(), format!("\"{part}\"")];
            spellings.iter().any(|json| {
                let mut written = Key::default();
                (self.retype)(field, json, &mut written).is_some()
                    && written.is_like(&part.as_str().into())
            })
        };
        catch(|| key.parts().iter().enumerate().all(fits)).unwrap_or(false)
    }
}
