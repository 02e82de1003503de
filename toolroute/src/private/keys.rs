//! What the type of a key, or of a narrowed output, must be.

use std::any::Any;
use std::borrow::Cow;
use std::collections::{BTreeSet, HashSet, VecDeque};
use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::key::{Decode, Decoding, Key, Rows, Sample, sample};

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a key: it must implement `Serialize`",
    label = "this field",
    note = "keys are compared, and stored in snapshots, as JSON; add `#[derive(serde::Serialize)]` to it"
)]
pub trait KeyField {
    fn write(&self, rows: &mut Rows<'_>) -> Option<()>;
}

#[diagnostic::do_not_recommend]
impl<T: Serialize> KeyField for T {
    #[inline]
    fn write(&self, rows: &mut Rows<'_>) -> Option<()> {
        rows.push(self)
    }
}

/// The type of a key's field, which the macro knows only as that of an expression.
pub struct TypeOf<T>(PhantomData<T>);

pub fn type_of<Holder, T>(_: fn(&Holder) -> &T) -> TypeOf<T> {
    TypeOf(PhantomData)
}

/// Makes a key of a field's JSON. Called on `&&&TypeOf`, the first of these impls that applies wins.
pub trait Retype {
    fn retype(self, json: &str, key: &mut Key) -> Option<()>;
}

impl Retype for &&&TypeOf<&'static str> {
    fn retype(self, json: &str, key: &mut Key) -> Option<()> {
        key.push(&serde_json::from_str::<String>(json).ok()?)
    }
}

impl<T: Serialize + DeserializeOwned> Retype for &&TypeOf<T> {
    fn retype(self, json: &str, key: &mut Key) -> Option<()> {
        key.push(&serde_json::from_str::<T>(json).ok()?)
    }
}

impl<T> Retype for &TypeOf<T> {
    fn retype(self, json: &str, key: &mut Key) -> Option<()> {
        key.push(&crate::json::value(json)?)
    }
}

/// Two key types whose equal values have equal JSON.
#[diagnostic::on_unimplemented(
    message = "these keys have different types, `{Self}` and `{Mine}`, so they would never match",
    label = "`{Mine}` in this tool, `{Self}` in the other",
    note = "give both fields one type, or if one is a list, name its elements with `[*]`"
)]
pub trait Comparable<Mine> {
    fn compare(_: &Self, _: &Mine) {}
}

macro_rules! comparable {
    ($([$($generic:ident)?] $theirs:ty, $mine:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generic)?> Comparable<$mine> for $theirs {}
    )*};
}

comparable! {
    [T] T, T;
    [T] T, Option<T>;
    [T] Option<T>, T;
    [] &str, String;
    [] Cow<'_, str>, String;
}

#[diagnostic::on_unimplemented(
    message = "a tool with `narrow` needs an output that implements `Deserialize`, and `{Self}` does not",
    label = "matches on `{Self}`",
    note = "audits and two-phase use get the result as text; add `#[derive(serde::Deserialize)]` to it"
)]
pub trait Decodable {
    const DECODE: Option<Decode>;
    const SAMPLE: Option<Sample>;
}

#[diagnostic::do_not_recommend]
impl<T: DeserializeOwned + 'static> Decodable for T {
    const DECODE: Option<Decode> = Some(decode::<T>);
    const SAMPLE: Option<Sample> = Some(sample::<T>);
}

/// Text that is not the JSON of a `T` may be a string result, which has no quotes.
fn decode<T: DeserializeOwned + 'static>(text: &str) -> Result<Box<dyn Any>, Decoding> {
    let output: T = serde_json::from_str(text).or_else(|error| match error.to_string() {
        why if why.starts_with("duplicate field") => Err(Decoding::Ambiguous),
        _ => T::deserialize(Value::from(text)).map_err(|_| Decoding::Other),
    })?;
    Ok(Box::new(output))
}

#[diagnostic::on_unimplemented(
    message = "`[*]` needs a list, and this is `{Self}`",
    label = "not a list",
    note = "remove the `[*]`, or use a `Vec`, an array or a set"
)]
pub trait List {
    type Element;
    fn elements(&self) -> Elements<'_, Self::Element>;
}

macro_rules! lists {
    ($([$($generics:tt)*] $list:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T, $($generics)*> List for $list {
            type Element = T;

            fn elements(&self) -> Elements<'_, T> {
                Elements(self.iter().collect())
            }
        }
    )*};
}

lists! {
    [] Vec<T>;
    [] VecDeque<T>;
    [] Box<[T]>;
    [const N: usize] [T; N];
    [] BTreeSet<T>;
    [S] HashSet<T, S>;
}

/// `None` is an empty list.
#[diagnostic::do_not_recommend]
impl<L: List> List for Option<L> {
    type Element = L::Element;

    fn elements(&self) -> Elements<'_, L::Element> {
        self.as_ref().map_or(Elements(Vec::new()), L::elements)
    }
}

/// A list's elements.
pub struct Elements<'a, T>(Vec<&'a T>);

impl<'a, T> Elements<'a, T> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn all(self) -> impl Iterator<Item = &'a T> {
        self.0.into_iter()
    }

    /// For code that is only there for its types.
    pub fn any(self) -> &'a T {
        self.0[0]
    }
}
