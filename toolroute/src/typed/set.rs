//! Typed sets of tools: the successors of one tool, or a router's entries.

use crate::guard::arguments::{MAX_BYTES, check_size};
use crate::guard::call::Call;
use crate::guard::spec::ToolSpec;
use crate::guard::violation::{Breach, Violation};
use crate::platform::{AnyInput, build_router_version};

/// A zero-sized struct with one field for each of its tools.
///
/// [`next_tools`](crate::next_tools) and a router's `entry_tools` return one. A set knows the edges that were listed,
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
    fn wrap(index: usize, input: ErasedInput) -> Self::Call;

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
        Self::INFO.parse(call).map(|(index, input)| Self::wrap(index, ErasedInput(input)))
    }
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
pub struct ErasedInput(AnyInput);

impl ErasedInput {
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
            Some((index, spec)) => check_size(call.arguments(), MAX_BYTES)
                .and_then(|()| spec.parse(call.arguments()))
                .map(|input| (index, input)),
            None => Err(Breach::not_offered()),
        };
        let legal = self.members().map(|(_, spec)| spec.name());
        parsed.map_err(|breach| {
            Violation::new(breach, self.prev, call.name(), legal, build_router_version(None))
        })
    }
}
