//! Typed sets of tools: the successors of one tool, or a router's entries.

use std::fmt;
use std::marker::PhantomData;

use crate::guard::arguments::{MAX_BYTES, check_size};
use crate::guard::call::Call;
use crate::guard::spec::ToolSpec;
use crate::guard::violation::{Breach, Violation};
use crate::guard::wrappers::unwrapped;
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

    /// Reads a model's call as a call to one of these tools. It runs nothing. The call is [mended](crate::Options::mend)
    /// as in a run.
    ///
    /// # Errors
    /// When the call names another tool, was cut off, or has bad arguments.
    fn parse(&self, call: &Call<'_>) -> Result<Self::Call, Violation> {
        parse::<Self>(Self::INFO.members(), Self::INFO.prev, call)
    }

    /// The same tools, as a part of the larger set `All`, such as a router's set of all its tools.
    ///
    /// Every set then has one type, and its calls one enum. So a loop needs an arm for each tool, and not
    /// for each edge. A tool that `All` lacks is left out.
    fn widen<All: ToolSet>(&self) -> Subset<All> {
        let is_own = |(_, spec): &(usize, &ToolSpec)| self.names().any(|name| name == spec.name());
        let members = All::INFO.members().filter(is_own).collect();
        Subset { members, prev: Self::INFO.prev, all: PhantomData }
    }
}

/// Some of the tools of the set `All`. [`ToolSet::widen`] makes one.
pub struct Subset<All> {
    members: Vec<(usize, &'static ToolSpec)>,
    prev: Option<&'static str>,
    all: PhantomData<fn() -> All>,
}

impl<All: ToolSet> Subset<All> {
    /// The specs of its tools, in the order of `All`.
    pub fn specs(&self) -> impl ExactSizeIterator<Item = &'static ToolSpec> + Clone {
        self.members.iter().map(|(_, spec)| *spec)
    }

    /// [`ToolSet::parse`], into the enum of `All`.
    ///
    /// # Errors
    /// When the call names a tool outside this subset, was cut off, or has bad arguments.
    pub fn parse(&self, call: &Call<'_>) -> Result<All::Call, Violation> {
        parse::<All>(self.members.iter().copied(), self.prev, call)
    }
}

impl<All: ToolSet> fmt::Debug for Subset<All> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_set().entries(self.specs().map(ToolSpec::name)).finish()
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
}

/// `members` have the numbers of their variants.
fn parse<Set: ToolSet + ?Sized>(
    members: impl Iterator<Item = (usize, &'static ToolSpec)>,
    prev: Option<&str>,
    call: &Call<'_>,
) -> Result<Set::Call, Violation> {
    let (index, input) = read(&members.collect::<Vec<_>>(), prev, call)?;
    Ok(Set::wrap(index, ErasedInput(input)))
}

fn read(
    members: &[(usize, &'static ToolSpec)],
    prev: Option<&str>,
    call: &Call<'_>,
) -> Result<(usize, AnyInput), Violation> {
    let mut names = [call.name()].into_iter().chain(unwrapped(call.name()));
    let member = names.find_map(|name| members.iter().find(|(_, spec)| spec.name() == name));
    let parsed = match member {
        _ if call.is_cut_off() => Err(Breach::cut_off()),
        Some(&(index, spec)) => read_input(spec, call.arguments()).map(|input| (index, input)),
        None => Err(Breach::not_offered()),
    };
    let name = member.map_or(call.name(), |(_, spec)| spec.name());
    let offered = members.iter().map(|(_, spec)| spec.name());
    parsed.map_err(|breach| {
        Violation::new(breach, prev, name, offered, build_router_version(None)).of_a_set()
    })
}

fn read_input(spec: &ToolSpec, text: &str) -> Result<AnyInput, Breach> {
    check_size(text, MAX_BYTES)?;
    let bounded = |input, text: &str| spec.check_bounds(text).map(|()| input);
    match spec.parse(text) {
        Ok(input) => bounded(input, text),
        Err(breach) => {
            let text = spec.mend(text).ok_or(breach)?;
            bounded(spec.parse(&text)?, &text)
        }
    }
}
