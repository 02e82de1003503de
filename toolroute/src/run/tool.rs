//! The traits that `#[tool]` and `router!` implement.

use std::fmt::Display;

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::event::Context;
use super::job::Job;
use super::spec::ToolSpec;
use super::successors::Successors;
use super::typed::Kind;
use crate::graph::Graph;
use crate::graph::decl::{ToolDecl, ToolRef};
use crate::graph::tables::Tables;
use crate::guard::shape::Strictness;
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
    type Kind: Kind;
}

/// A tool's body. `#[tool]` on a function writes this impl; for a unit struct, you do.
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

/// What a [`Run`](crate::Run) enforces: a [`Router`], or a [`Graph`] whose tools run elsewhere.
///
/// It is not for implementing by hand.
pub trait Policy: Clone + Send + Sync + 'static {
    /// The application state that a run owns and its tools borrow.
    type State: MaybeSend + MaybeSync + 'static;

    /// Empty for a policy that has no tool bodies.
    #[doc(hidden)]
    const SPECS: &'static [&'static ToolSpec];
    #[doc(hidden)]
    fn tables(&self) -> &Tables;
    /// Only the guard can make a `Job`.
    #[doc(hidden)]
    fn execute(job: &mut Job<'_>, state: &Self::State) -> impl Future<Output = ()> + MaybeSend;
}

/// A checked set of tools. Implemented by [`router!`](crate::router), never by hand.
///
/// The router's type has these functions, and more, as inherent ones; the trait is for generic code.
pub trait Router: Policy + Copy + Default {
    /// Its tools, edges and rules, by name.
    fn graph() -> &'static Graph;

    /// Its tools, in the order of `tools = [..]`.
    fn specs() -> &'static [&'static ToolSpec] {
        Self::SPECS
    }
}

impl Policy for Graph {
    type State = ();

    const SPECS: &'static [&'static ToolSpec] = &[];

    fn tables(&self) -> &Tables {
        Graph::tables(self)
    }

    async fn execute(_: &mut Job<'_>, (): &()) {}
}
