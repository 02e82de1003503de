//! The traits by which the compiler knows a graph. Only generated code names them.

#![allow(missing_docs)]

use std::convert::Infallible;
use std::marker::PhantomData;

use crate::graph::decl::ToolRef;
use crate::guard::spec::ToolSpec;
use crate::run::policy::Policy;
use crate::run::tool::{Blank, Handler, Motion, NoState, Tool};

/// The position of a [`Step`](crate::Step) before any call.
#[derive(Clone, Copy, Debug)]
pub struct Start;

/// The tool becomes the position; `Then` is [`Continues`] or [`Ends`].
pub struct Moves<Then>(PhantomData<Then>);
pub struct Continues;
pub struct Ends;
/// An `anytime` tool.
pub struct Stays;

impl Motion for Moves<Continues> {
    const TERMINAL: bool = false;
    type After<At, T> = T;
    type Entry<T: Tool> = T;
    type EntryInput<I> = I;
}

impl Motion for Moves<Ends> {
    const TERMINAL: bool = true;
    type After<At, T> = T;
    type Entry<T: Tool> = TerminalToolIsNotAnEntry<T>;
    type EntryInput<I> = Infallible;
}

impl Motion for Stays {
    const TERMINAL: bool = false;
    type After<At, T> = At;
    type Entry<T: Tool> = T;
    type EntryInput<I> = I;
}

/// Neither the tool nor `Copy`, so it cannot be taken from a set. The compiler prints its name.
pub struct TerminalToolIsNotAnEntry<T>(PhantomData<T>);

impl<T: Tool> Blank for T {
    const BLANK: Self = T::VALUE;
}

impl<T> Blank for TerminalToolIsNotAnEntry<T> {
    const BLANK: Self = Self(PhantomData);
}

/// A tool's types and constants under one name, for generated code.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a tool with a body",
    label = "no body",
    note = "put `#[tool(next = [..])]` on a function, or on a unit struct that implements `toolroute::Handler`"
)]
pub trait Routed {
    type Input;
    type Output;
    type Entry;
    type EntryInput;
    const ENTRY: Self::Entry;
    const TOOL_REF: ToolRef<'static>;
    const SPEC: &'static ToolSpec;
}

#[diagnostic::do_not_recommend]
impl<T: Handler> Routed for T {
    type Input = T::Input;
    type Output = T::Output;
    type Entry = <T::Motion as Motion>::Entry<T>;
    type EntryInput = <T::Motion as Motion>::EntryInput<T::Input>;
    const ENTRY: Self::Entry = Blank::BLANK;
    const TOOL_REF: ToolRef<'static> = T::REF;
    const SPEC: &'static ToolSpec = ToolSpec::of::<T>();
}

/// The tool that has the seat `S` in the router `R`.
pub type In<R, S> = <S as Seat<R>>::Tool;

/// A place in a router. It is the tool's own type, or a number where the macro cannot tell
/// whether two of the tools are one.
pub trait Seat<R: Policy> {
    type Tool: Handler;
    const STATE: fn(&R::State) -> &<Self::Tool as Handler>::State;
}

/// A router, with its way from a tool to its seat.
pub trait Seating: Policy {
    type Seats;
    type Vetted;
}

pub trait Finds<T> {
    type Seat;
}

/// Each tool is its own seat.
pub struct ByType;

impl<T> Finds<T> for ByType {
    type Seat = T;
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a tool of `{R}`",
    label = "not in this router",
    note = "add `{Self}` to the router's `tools`"
)]
pub trait Member<R: Policy> {
    type Tool: Handler;
    const STATE: fn(&R::State) -> &<Self::Tool as Handler>::State;
}

type SeatOf<R, T> = <<R as Seating>::Seats as Finds<T>>::Seat;

#[diagnostic::do_not_recommend]
impl<R: Seating<Seats: Finds<T, Seat: Seat<R>>>, T> Member<R> for T {
    type Tool = In<R, SeatOf<R, T>>;
    const STATE: fn(&R::State) -> &<Self::Tool as Handler>::State =
        <SeatOf<R, T> as Seat<R>>::STATE;
}

/// `How` is inferred, which lets the three impls coexist.
#[diagnostic::on_unimplemented(
    message = "this tool needs the state `{Part}`, but the router's state is `{Self}`",
    label = "needs `{Part}`",
    note = "give the router `state = {Part}`, or a state that implements `AsRef<{Part}>`"
)]
pub trait Provides<Part: ?Sized, How> {
    fn part(&self) -> &Part;
}

pub struct Whole;
pub struct Borrowed;

#[diagnostic::do_not_recommend]
impl<S> Provides<S, Whole> for S {
    fn part(&self) -> &S {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<S> Provides<NoState, NoState> for S {
    fn part(&self) -> &NoState {
        &NoState
    }
}

#[diagnostic::do_not_recommend]
impl<S: AsRef<Part>, Part: ?Sized> Provides<Part, Borrowed> for S {
    fn part(&self) -> &Part {
        self.as_ref()
    }
}

/// [`Provides`], for a tool that the user did not list.
#[diagnostic::on_unimplemented(
    message = "a tool of this group needs the state `{Part}`, but the router's state is `{Self}`",
    label = "needs `{Part}`",
    note = "a group does not bring its state: give the router `state = {Part}`, or a state that implements `AsRef<{Part}>`"
)]
pub trait ProvidesGroup<Part: ?Sized, How> {
    fn part(&self) -> &Part;
}

#[diagnostic::do_not_recommend]
impl<S: Provides<Part, How>, Part: ?Sized, How> ProvidesGroup<Part, How> for S {
    #[inline]
    fn part(&self) -> &Part {
        Provides::part(self)
    }
}

/// An edge. `K` is the `Motion` of `Next`.
#[diagnostic::on_unimplemented(
    message = "`{Next}` may not follow `{Self}`",
    label = "not legal here",
    note = "a step can call the tools in the `next` of the tool before it, or at the start those in the router's `entry`"
)]
pub trait Precedes<R, Next, K> {}

/// A position from which the run goes on.
pub trait Ongoing {}

impl Ongoing for Start {}
impl<T: Tool<Motion = Moves<Continues>>> Ongoing for T {}

#[diagnostic::do_not_recommend]
impl<R, At: Ongoing, Next> Precedes<R, Next, Stays> for At {}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a position in `{R}`",
    note = "use `Start` or one of the router's tools"
)]
pub trait Position<R> {
    const NAME: Option<&'static str>;
}

impl<R> Position<R> for Start {
    const NAME: Option<&'static str> = None;
}

impl<R: Policy, T: Tool + Member<R>> Position<R> for T {
    const NAME: Option<&'static str> = Some(<T as Tool>::NAME);
}
