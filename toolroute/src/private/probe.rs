//! Questions about a user's types that do not fail, so that one mistake gives one error.
//!
//! A type that lacks a trait would fail at every place where generated code relies on it. So that
//! code asks a [`Probe`], and uses a stand-in if the answer is no. One `CHECK` reports the mistake,
//! which means that no stand-in is ever part of a program that compiles.

use std::borrow::Cow;
use std::convert::Infallible;
use std::fmt::{self, Display};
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

/// An inherent constant wins where its impl applies, and [`Otherwise`] gives the rest.
pub struct Probe<T>(PhantomData<T>);

pub trait Otherwise {
    const IS_RESULT: bool = false;
    const IS_INPUT: bool = false;
    const FITS: bool = false;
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

impl<I: Input, R: Split<Output: Output, Error: Error>> Probe<(I, R)> {
    pub const FITS: bool = true;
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
        "put `#[tool(next = [..])]` on a function, or on a unit struct that implements `toolroute::Handler`";
}

/// A function's return type, split into output and error by its type and not by its spelling.
pub struct Returns<T, const IS_RESULT: bool>(PhantomData<T>);

pub trait Split {
    type Whole;
    type Output;
    type Error;
    fn split(whole: Self::Whole) -> Result<Self::Output, Self::Error>;
    fn split_async(
        whole: impl Future<Output = Self::Whole> + MaybeSend,
    ) -> impl Future<Output = Result<Self::Output, Self::Error>> + MaybeSend;
}

impl<T, E> Split for Returns<Result<T, E>, true> {
    type Whole = Result<T, E>;
    type Output = T;
    type Error = E;

    #[inline]
    fn split(whole: Self::Whole) -> Result<T, E> {
        whole
    }

    #[inline]
    fn split_async(
        whole: impl Future<Output = Self::Whole> + MaybeSend,
    ) -> impl Future<Output = Result<T, E>> + MaybeSend {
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

    #[inline]
    async fn split_async(whole: impl Future<Output = T> + MaybeSend) -> Result<T, Infallible> {
        Ok(whole.await)
    }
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

/// A function's types, as its `Handler` impl names them.
pub trait Signature {
    type Parameters;
    type Whole;
    type Input: Input;
    type Output: Output;
    type Error: Error;
    fn enter(input: Self::Input) -> Self::Parameters;
    fn leave(whole: Self::Whole) -> Result<Self::Output, Self::Error>;
    fn leave_async(
        whole: impl Future<Output = Self::Whole> + MaybeSend,
    ) -> impl Future<Output = Result<Self::Output, Self::Error>> + MaybeSend;
}

impl<I: Input, R: Split<Output: Output, Error: Error>> Signature for Or<(I, R), true> {
    type Parameters = I;
    type Whole = R::Whole;
    type Input = I;
    type Output = R::Output;
    type Error = R::Error;

    #[inline]
    fn enter(input: I) -> I {
        input
    }

    #[inline]
    fn leave(whole: R::Whole) -> Result<R::Output, R::Error> {
        R::split(whole)
    }

    #[inline]
    fn leave_async(
        whole: impl Future<Output = R::Whole> + MaybeSend,
    ) -> impl Future<Output = Result<R::Output, R::Error>> + MaybeSend {
        R::split_async(whole)
    }
}

impl<I: 'static, R: Split<Output: 'static>> Signature for Or<(I, R), false> {
    type Parameters = I;
    type Whole = R::Whole;
    type Input = Unfit<I>;
    type Output = Unfit<R::Output>;
    type Error = fmt::Error;

    fn enter(input: Unfit<I>) -> I {
        match input.0 {}
    }

    fn leave(_: R::Whole) -> Result<Self::Output, fmt::Error> {
        Err(fmt::Error)
    }

    async fn leave_async(
        _: impl Future<Output = R::Whole> + MaybeSend,
    ) -> Result<Self::Output, fmt::Error> {
        Err(fmt::Error)
    }
}

/// Stands in for an input or output. Through `Deref`, rules still find their key fields.
pub struct Unfit<T>(Infallible, PhantomData<fn() -> T>);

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

/// A type in a router's `tools`, as the router names it.
pub trait Listing<T> {
    type Tool: Handler;
}

impl<T: Handler, const CHECKED: bool> Listing<T> for Vetted<CHECKED> {
    type Tool = T;
}
