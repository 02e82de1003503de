//! Questions about a user's types that do not fail, so that one mistake gives one error.
//!
//! A type that lacks a trait would fail at every place where generated code relies on it. So that
//! code asks a [`Probe`], and uses a stand-in if the answer is no. One `CHECK` reports the mistake,
//! which means that no stand-in is ever part of a program that compiles.

use std::borrow::Cow;
use std::convert::Infallible;
use std::fmt::Display;
use std::marker::PhantomData;
use std::ops::Deref;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::keys::Decodable;
use crate::guard::spec::output_schema_of;
use crate::json::shape::Strictness;
use crate::key::{Decode, Sample};
use crate::platform::MaybeSend;
use crate::run::mcp_result::is_mcp_result;
use crate::run::tool::Handler;
use crate::typed::edges::Seating;

/// An inherent constant wins where its impl applies, and [`Otherwise`] gives the rest.
pub struct Probe<T>(PhantomData<T>);

pub trait Otherwise {
    const IS_RESULT: bool = false;
    const IS_INPUT: bool = false;
    const FITS_AS_RESULT: bool = false;
    const FITS_AS_VALUE: bool = false;
    const STRICTNESS: Strictness = Strictness::Closed;
    const DECODE: Option<Decode> = None;
    const SAMPLE: Option<Sample> = None;
    const OUTPUT_SCHEMA: OutputSchema = || None;
    fn input() {}
}

impl<T> Otherwise for Probe<T> {}

impl<T, E> Probe<Result<T, E>> {
    pub const IS_RESULT: bool = true;
}

impl<I: Input, T: Output, E: Error> Probe<(I, Result<T, E>)> {
    pub const FITS_AS_RESULT: bool = true;
}

impl<I: Input, T: Output> Probe<(I, T)> {
    pub const FITS_AS_VALUE: bool = true;
}

impl<T: Input> Probe<T> {
    pub const IS_INPUT: bool = true;
}

impl<T: Decodable> Probe<T> {
    pub const DECODE: Option<Decode> = T::DECODE;
    pub const SAMPLE: Option<Sample> = T::SAMPLE;
}

pub type OutputSchema = fn() -> Option<&'static Value>;

impl<T: JsonSchema + 'static> Probe<T> {
    /// An output that is always `null`, such as `()`, has nothing to describe. Of rmcp's result
    /// the model sees only the content.
    pub const OUTPUT_SCHEMA: OutputSchema = || {
        (!is_mcp_result::<T>())
            .then(output_schema_of::<T>)
            .filter(|schema| schema["type"] != "null")
    };
}

/// Asked of a generated input's field types, as nested pairs.
impl<T: Flat> Probe<T> {
    pub const STRICTNESS: Strictness = Strictness::Flat;
}

/// A type whose JSON holds no object, and nests only as deep as the type is written.
pub trait Flat {}

macro_rules! flat {
    ($($scalar:ty),*) => {$(impl Flat for $scalar {})*};
}

flat!((), bool, char, String, f32, f64, i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
impl<T: Flat> Flat for Option<T> {}
impl<T: Flat> Flat for Vec<T> {}
impl<A: Flat, B: Flat> Flat for (A, B) {}

/// Declares a bound, and a check of it whose message is in the user's terms. The check has no
/// supertraits, since each would get an error of its own.
macro_rules! bounds {
    ($($name:ident, $check:ident: [$($bound:tt)*] $message:literal $note:literal;)*) => {$(
        pub trait $name: $($bound)* {}
        impl<T: $($bound)*> $name for T {}

        #[diagnostic::on_unimplemented(message = $message, label = "here", note = $note)]
        pub trait $check {
            const CHECK: () = ();
        }

        #[diagnostic::do_not_recommend]
        impl<T: $name> $check for T {}
    )*};
}

bounds! {
    Input, ToolInput: [DeserializeOwned + JsonSchema + MaybeSend + 'static]
        "`{Self}` cannot be a tool's input: it must implement `Deserialize` and `JsonSchema`, and be `Send`"
        "add `#[derive(serde::Deserialize, schemars::JsonSchema)]` to it, or mark the parameter `#[state]` if the model does not supply it";
    Output, ToolOutput: [Serialize + 'static]
        "`{Self}` cannot be a tool's output: it must implement `Serialize`"
        "add `#[derive(serde::Serialize)]` to it";
    Error, ToolError: [Display]
        "`{Self}` cannot be a tool's error: it must implement `Display`"
        "the model reads the error's text; implement `Display`, or return a `String`";
    Body, ToolWithBody: [Handler]
        "`{Self}` is not a tool with a body"
        "put `#[tool(next = [..])]` on a function, or on a unit struct that implements `toolroute::Handler`; a router is included as `..Router`";
}

/// `T` if the probe said yes, and a stand-in if not.
pub struct Or<T, const FITS: bool>(PhantomData<T>);

/// The type of a generated input's field, as its schema names it.
pub trait Field {
    type Schema: JsonSchema;
}

impl<T: JsonSchema> Field for Or<T, true> {
    type Schema = T;
}

impl<T> Field for Or<T, false> {
    type Schema = Unfit<T>;
}

/// Stands in for an input or output. Through `Deref`, rules still find their key fields.
pub struct Unfit<T>(pub(super) Infallible, PhantomData<fn() -> T>);

impl<T> Deref for Unfit<T> {
    type Target = T;

    fn deref(&self) -> &T {
        match self.0 {}
    }
}

impl<T> Serialize for Unfit<T> {
    fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        match self.0 {}
    }
}

impl<'de, T> Deserialize<'de> for Unfit<T> {
    fn deserialize<D: Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        Err(serde::de::Error::custom("this tool did not compile"))
    }
}

impl<T> JsonSchema for Unfit<T> {
    fn schema_name() -> Cow<'static, str> {
        "Unfit".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        false.into()
    }
}

/// Stands between a router and its tools. `CHECKED` is a constant that asks each for its body. If
/// that fails to compile, the compiler says nothing more about the types that depend on it.
pub struct Vetted<const CHECKED: bool>;

pub type Vetting<R, T> = <<R as Seating>::Vetted as Listing<T>>::Tool;

/// A type in a router's `tools`, as the router names it.
pub trait Listing<T> {
    type Tool: Handler;
}

impl<T: Handler, const CHECKED: bool> Listing<T> for Vetted<CHECKED> {
    type Tool = T;
}
