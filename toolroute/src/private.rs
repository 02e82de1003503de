//! What generated code refers to. None of it is public API: the macros are pinned to this version.

#![allow(missing_docs)]

use std::any::Any;
use std::convert::Infallible;
use std::fmt::Display;
use std::marker::PhantomData;

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

pub use crate::graph::compiled::{
    Compiled, Verdict, blame_entry, blame_must_call, blame_router, blame_tool,
};
pub use crate::graph::decl::*;
pub use crate::graph::link::Size;
pub use crate::graph::static_graph;
pub use crate::graph::tables::Tables;
pub use crate::guard::keys::key_of_all;
pub use crate::platform::{MaybeSend, MaybeSync};
pub use crate::run::job::{Branch, Job, Leaf, Ran, execute};
pub use crate::run::set::{AnyTool, Anytime, Entries, Listed, NoTools, Parsed, SetInfo, Within};
pub use crate::run::step::start;
pub use crate::run::typed::*;
pub use core::option::Option::{self, None, Some};
pub use core::primitive::{bool, str, usize};
pub use core::result::Result;
pub use {schemars, serde};

/// Answers questions about a concrete type. An inherent constant wins where its impl applies, and
/// [`Otherwise`] gives the rest.
pub struct Probe<T>(PhantomData<T>);

impl<T, E> Probe<Result<T, E>> {
    pub const IS_RESULT: bool = true;
}

impl<T: DeserializeOwned + 'static> Probe<T> {
    pub const DECODE: Option<Decode> = Some(decode::<T>);
}

pub trait Otherwise {
    const IS_RESULT: bool = false;
    const DECODE: Option<Decode> = None;
}

impl<T> Otherwise for Probe<T> {}

/// A function's return type, split into output and error by its type and not by its spelling.
pub struct Returns<T, const IS_RESULT: bool>(PhantomData<T>);

pub trait Split {
    type Whole;
    type Output;
    type Error;
    fn split(whole: Self::Whole) -> Result<Self::Output, Self::Error>;
}

impl<T, E> Split for Returns<Result<T, E>, true> {
    type Whole = Result<T, E>;
    type Output = T;
    type Error = E;

    #[inline]
    fn split(whole: Self::Whole) -> Result<T, E> {
        whole
    }
}

impl<T> Split for Returns<T, false> {
    type Whole = T;
    type Output = T;
    type Error = Infallible;

    #[inline]
    fn split(whole: T) -> Result<T, Infallible> {
        Ok(whole)
    }
}

/// Declares a bound with a message in the user's terms. Generated code names a type as
/// `<T as Bound>::Checked`, so a type that falls short gets that one error and no others.
macro_rules! checked {
    ($($name:ident: [$($bound:tt)*] $message:literal $note:literal;)*) => {$(
        #[diagnostic::on_unimplemented(message = $message, label = "here", note = $note)]
        pub trait $name {
            type Checked: $($bound)*;
        }

        #[diagnostic::do_not_recommend]
        impl<T: $($bound)*> $name for T {
            type Checked = T;
        }
    )*};
}

checked! {
    Input: [DeserializeOwned + JsonSchema + MaybeSend + 'static]
        "`{Self}` cannot be a tool's input: it must implement `Deserialize` and `JsonSchema`, and be `Send`"
        "add `#[derive(serde::Deserialize, schemars::JsonSchema)]` to it, or mark the parameter `#[state]` if the model does not supply it";
    Output: [Serialize + 'static]
        "`{Self}` cannot be a tool's output: it must implement `Serialize`"
        "add `#[derive(serde::Serialize)]` to it";
    Error: [Display]
        "`{Self}` cannot be a tool's error: it must implement `Display`"
        "the model reads the error's text; implement `Display`, or return a `String`";
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a key: it must implement `Serialize`",
    label = "this field",
    note = "keys are compared, and stored in snapshots, as JSON; add `#[derive(serde::Serialize)]` to it"
)]
pub trait Key {
    fn key(&self) -> Option<String>;
}

#[diagnostic::do_not_recommend]
impl<T: Serialize> Key for T {
    fn key(&self) -> Option<String> {
        crate::guard::keys::key_of(self)
    }
}

/// Two key types whose equal values have equal JSON.
#[diagnostic::on_unimplemented(
    message = "these keys have different types, `{Self}` and `{Mine}`, so they would never match",
    label = "`{Mine}` in this tool, `{Self}` in the other",
    note = "give both fields one type"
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
    [] std::borrow::Cow<'_, str>, String;
    [] Box<str>, String;
    [] String, Box<str>;
}

#[diagnostic::on_unimplemented(
    message = "a tool with `narrow` needs an output that implements `Deserialize`, and `{Self}` does not",
    label = "matches on `{Self}`",
    note = "audits and two-phase use get the result as text; add `#[derive(serde::Deserialize)]` to it"
)]
pub trait Decodable {
    const DECODE: Option<Decode>;
}

#[diagnostic::do_not_recommend]
impl<T: DeserializeOwned + 'static> Decodable for T {
    const DECODE: Option<Decode> = Some(decode::<T>);
}

/// Text that is not the JSON of a `T` may be a string result, which has no quotes.
fn decode<T: DeserializeOwned + 'static>(text: &str) -> Option<Box<dyn Any>> {
    let output: T =
        serde_json::from_str(text).or_else(|_| T::deserialize(Value::from(text))).ok()?;
    Some(Box::new(output))
}
