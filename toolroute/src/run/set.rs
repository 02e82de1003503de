//! Typed sets of tools: the successors of one tool, or a router's entries.

use super::spec::{ToolSpec, parse_input};
use super::successors::{Fixed, Successors};
use super::tool::Tool;
use crate::guard::arguments::MAX_BYTES;
use crate::guard::call::Call;
use crate::guard::violation::{Breach, Violation};
use crate::platform::{AnyInput, build_router_version};

/// A zero-sized struct with one field for each of its tools.
///
/// [`next_tools`] and a router's `entry_tools` return one. A set knows the edges that were listed,
/// and nothing of a run: `anytime` tools are in it only where they are listed, and rules about
/// history are left to [`Run`](crate::Run).
///
/// ```
/// use toolroute::{Call, ToolSet, next_tools, tool};
///
/// #[tool(next = [Review, Commit])]
/// fn review(diff: String) {}
///
/// #[tool(next = [])]
/// fn commit(message: String) {}
///
/// let next = next_tools::<Review>();
/// assert!(next.names().eq(["review", "commit"]));
/// match next.parse(&Call::new("1", "commit", r#"{"message":"Fix it"}"#))? {
///     AfterReviewCall::Review(input) => panic!("not {}", input.diff),
///     AfterReviewCall::Commit(input) => assert_eq!(input.message, "Fix it"),
/// }
/// # Ok::<(), toolroute::Violation>(())
/// ```
pub trait ToolSet {
    /// An enum with one variant for each tool, holding its typed input.
    type Call;

    #[doc(hidden)]
    const INFO: SetInfo;
    #[doc(hidden)]
    fn wrap(index: usize, input: Parsed) -> Self::Call;

    /// The specs of its tools.
    fn specs(&self) -> impl Iterator<Item = &'static ToolSpec> + Clone + use<Self> {
        Self::INFO.members().map(|(_, spec)| spec)
    }

    /// The names of its tools.
    fn names(&self) -> impl Iterator<Item = &'static str> + Clone + use<Self> {
        self.specs().map(ToolSpec::name)
    }

    /// Reads a model's call as a call to one of these tools. It runs nothing.
    ///
    /// # Errors
    /// When the call names another tool, was cut off, or has bad arguments.
    fn parse(&self, call: &Call<'_>) -> Result<Self::Call, Violation> {
        Self::INFO.parse(call).map(|(index, input)| Self::wrap(index, Parsed(input)))
    }
}

/// The tools that may follow `T`, as a struct with one field for each.
///
/// ```
/// # use toolroute::{next_tools, tool};
/// #[tool(next = [Review])]
/// fn search() {}
/// # #[tool(next = [])]
/// # fn review() {}
///
/// let _: Review = next_tools::<Search>().review;
/// ```
///
/// For a tool with `next = any`, ask the router: `MyRouter::next_tools::<T>()`.
pub fn next_tools<T: Tool<Next: Fixed<T>>>() -> <T::Next as Successors>::Set<()> {
    T::NEXT.set(())
}

/// What generated code says about a set.
#[allow(missing_docs)]
pub struct SetInfo {
    pub prev: Option<&'static str>,
    pub specs: &'static [&'static ToolSpec],
    /// Leaves out the terminal tools.
    pub default_entry: bool,
}

/// An input, on its way into the variant for its tool.
pub struct Parsed(AnyInput);

impl Parsed {
    /// The input, as the type that its tool's spec parsed.
    pub fn take<T: 'static>(self) -> T {
        *self.0.downcast().expect("a set's specs and variants are in one order")
    }
}

impl SetInfo {
    fn members(&self) -> impl Iterator<Item = (usize, &'static ToolSpec)> + Clone + use<> {
        let default_entry = self.default_entry;
        self.specs
            .iter()
            .copied()
            .enumerate()
            .filter(move |(_, spec)| !(default_entry && spec.terminal))
    }

    fn parse(&self, call: &Call<'_>) -> Result<(usize, AnyInput), Violation> {
        let parsed = match self.members().find(|(_, spec)| spec.name() == call.name()) {
            _ if call.is_cut_off() => Err(Breach::cut_off()),
            Some((index, _)) => parse_input(self.specs, index, call.arguments(), MAX_BYTES)
                .map(|input| (index, input)),
            None => Err(Breach::not_offered()),
        };
        let legal = self.members().map(|(_, spec)| spec.name());
        parsed.map_err(|breach| {
            Violation::new(breach, self.prev, call.name(), legal, build_router_version(None))
        })
    }
}
