//! Typed sets of tools: the successors of one tool, or a router's entries.

use std::convert::Infallible;
use std::ops::Deref;

use super::spec::{ToolSpec, parse_input};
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
pub fn next_tools<T: Tool<Next: Fixed<T>>>() -> <T::Next as Fixed<T>>::Set {
    T::NEXT.set()
}

#[allow(missing_docs)]
mod generated {
    use super::{AnyInput, Deref, Infallible, ToolSet, ToolSpec};

    pub struct SetInfo {
        pub prev: Option<&'static str>,
        pub specs: &'static [&'static ToolSpec],
        /// Leaves out the terminal tools.
        pub default_entry: bool,
    }

    /// An input, on its way into the variant for its tool.
    pub struct Parsed(pub(super) AnyInput);

    impl Parsed {
        pub fn take<T: 'static>(self) -> T {
            *self.0.downcast().expect("a set's specs and variants are in one order")
        }
    }

    /// The successors of a terminal tool.
    #[derive(Clone, Copy, Debug)]
    pub struct NoTools<T>(pub std::marker::PhantomData<T>);

    impl<T: super::Tool> ToolSet for NoTools<T> {
        type Call = Infallible;
        const INFO: SetInfo = SetInfo { prev: Some(T::NAME), specs: &[], default_entry: false };

        fn wrap(_: usize, input: Parsed) -> Infallible {
            input.take()
        }
    }

    /// A router's default entries. `router!` cannot see which tools are terminal, so `S` has a field
    /// for every tool; behind `Deref`, those of the terminal ones cannot be moved out.
    pub struct Entries<S>(pub S);

    impl<S> Deref for Entries<S> {
        type Target = S;

        fn deref(&self) -> &S {
            &self.0
        }
    }

    impl<S: ToolSet> ToolSet for Entries<S> {
        type Call = S::Call;
        const INFO: SetInfo = S::INFO;

        fn wrap(index: usize, input: Parsed) -> S::Call {
            S::wrap(index, input)
        }
    }

    /// `next = [..]`, holding its set.
    pub struct Listed<S>(pub S);
    /// `next = any`.
    pub struct AnyTool;
    /// `anytime`.
    pub struct Anytime;

    #[diagnostic::on_unimplemented(
        message = "the successors of `{T}` depend on the router",
        label = "has `next = any`, or is an `anytime` tool",
        note = "for `next = any`, ask the router: `MyRouter::next_tools::<{T}>()`"
    )]
    pub trait Fixed<T> {
        type Set;
        fn set(self) -> Self::Set;
    }

    #[diagnostic::do_not_recommend]
    impl<S, T> Fixed<T> for Listed<S> {
        type Set = S;

        fn set(self) -> S {
            self.0
        }
    }

    #[diagnostic::on_unimplemented(
        message = "`{T}` is an `anytime` tool, so it has no successors of its own",
        label = "leaves the position where it was",
        note = "ask for the successors of the tool that ran before it"
    )]
    pub trait Within<T, All> {
        type Set;
        fn within(self, all: All) -> Self::Set;
    }

    #[diagnostic::do_not_recommend]
    impl<S, T, All> Within<T, All> for Listed<S> {
        type Set = S;

        fn within(self, _: All) -> S {
            self.0
        }
    }

    #[diagnostic::do_not_recommend]
    impl<T, All> Within<T, All> for AnyTool {
        type Set = All;

        fn within(self, all: All) -> All {
            all
        }
    }
}

pub use generated::*;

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
