//! The traits that `#[tool]` implements.

use std::any::Any;
use std::fmt::Display;

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::event::Context;
use crate::graph::decl::{ToolDecl, ToolRef};
use crate::guard::arguments;
use crate::guard::spec::{ToolSpec, schema_of};
use crate::json::shape::Strictness;
use crate::platform::{MaybeSend, MaybeSync};

/// A tool's name, successors and rules. Implemented by [`#[tool]`](macro@crate::tool), never by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a tool",
    label = "not a tool",
    note = "put `#[tool(next = [..])]` on a function or on a unit struct to make one"
)]
pub trait Tool: Copy + Send + Sync + 'static {
    /// The name that the model calls it by.
    const NAME: &'static str = Self::REF.name;
    /// What the model reads about it.
    const DESCRIPTION: &'static str;
    /// What a person reads in a list of tools, if the name will not do.
    const TITLE: Option<&'static str> = None;

    /// With `error_chain`, the text of one of its errors.
    #[doc(hidden)]
    const ERROR_TEXT: Option<fn(&dyn Any) -> Option<String>> = None;
    #[doc(hidden)]
    const REF: ToolRef<'static>;
    #[doc(hidden)]
    const DECL: &'static ToolDecl<'static>;
    #[doc(hidden)]
    const VALUE: Self;
    #[doc(hidden)]
    const NEXT: Self::Next;
    #[doc(hidden)]
    type Next: Successors;
    #[doc(hidden)]
    type Motion: Motion;
    #[doc(hidden)]
    type Memory;
    #[doc(hidden)]
    type Id;
}

/// A tool's body. `#[tool]` writes this impl from a function; for a unit struct, you may write it yourself.
///
/// ```
/// use toolroute::{Context, Handler, NoState, Tool};
///
/// /// Count the words of a text.
/// #[derive(Tool)]
/// #[tool(next = any)]
/// struct Count;
///
/// #[derive(serde::Deserialize, schemars::JsonSchema)]
/// struct Text {
///     text: String,
/// }
///
/// impl Handler for Count {
///     type Input = Text;
///     type Output = usize;
///     type Error = std::convert::Infallible;
///     type State = NoState;
///
///     async fn call(input: Text, _: &NoState, _: Context<'_>) -> Result<usize, Self::Error> {
///         Ok(input.text.split_whitespace().count())
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a tool with a body",
    label = "no body",
    note = "put `#[tool(next = [..])]` on a function, or on a unit struct that implements `toolroute::Handler`"
)]
pub trait Handler: Tool {
    /// The arguments. It must deserialise from a JSON object; `()` takes none.
    type Input: DeserializeOwned + JsonSchema + MaybeSend + 'static;
    /// The result. A string reaches the model as it is, anything else as JSON.
    type Output: Serialize + 'static;
    /// A failure. The model reads its text.
    type Error: Display;
    /// What it borrows: the router's state, a part that the state offers through `AsRef`, or [`NoState`].
    type State: ?Sized + MaybeSync + 'static;

    #[doc(hidden)]
    const STRICTNESS: Strictness = Strictness::Open;
    #[doc(hidden)]
    const OUTPUT_SCHEMA: fn() -> Option<&'static Value> = || None;

    /// Does the work. Calling this directly, as a unit test may, passes no guard.
    fn call(
        input: Self::Input,
        state: &Self::State,
        context: Context<'_>,
    ) -> impl Future<Output = Result<Self::Output, Self::Error>> + MaybeSend;
}

/// The [`Handler::State`] of a tool that needs none, and so fits every router.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoState;

impl ToolSpec {
    /// The spec of one tool.
    pub const fn of<T: Handler>() -> &'static Self {
        const {
            &Self {
                name: T::NAME,
                description: T::DESCRIPTION,
                title: T::TITLE,
                schema: schema_of::<T::Input>,
                output_schema: T::OUTPUT_SCHEMA,
                parse: |text| {
                    let input: T::Input =
                        arguments::parse(text, T::STRICTNESS, schema_of::<T::Input>)?;
                    Ok(Box::new(input))
                },
                terminal: <T::Motion as Motion>::TERMINAL,
            }
        }
    }
}

/// What a success does to the position.
#[allow(missing_docs)]
pub trait Motion {
    const TERMINAL: bool;
    type After<At, T>;
    /// The tool's field, and its input, in the default entry set.
    type Entry<T: Tool>: Blank;
    type EntryInput<I>;
}

#[allow(missing_docs)]
pub trait Blank {
    const BLANK: Self;
}

/// A tool's set of successors, in a router whose set of all tools is `All`.
#[allow(missing_docs)]
pub trait Successors {
    type Set<All>;
    fn set<All>(self, all: All) -> Self::Set<All>;
}
