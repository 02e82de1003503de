//! `next_tools`, and the types behind it and `entry_tools` that generated code names.

#![allow(missing_docs)]

use std::convert::Infallible;
use std::marker::PhantomData;
use std::ops::Deref;

use super::set::{ErasedInput, SetInfo, ToolSet};
use crate::run::tool::{Successors, Tool};

/// `next = [..]`, holding its set.
pub struct Listed<S>(pub S);
/// `next = any`.
pub struct AnyTool;
/// `anytime`.
pub struct Anytime;

impl<S> Successors for Listed<S> {
    type Set<All> = S;

    fn set<All>(self, _: All) -> S {
        self.0
    }
}

impl Successors for AnyTool {
    type Set<All> = All;

    fn set<All>(self, all: All) -> All {
        all
    }
}

/// [`HasSuccessors`] rules this out; the impl only spares the user a second error.
impl Successors for Anytime {
    type Set<All> = All;

    fn set<All>(self, all: All) -> All {
        all
    }
}

#[diagnostic::on_unimplemented(
    message = "the successors of `{T}` depend on the router",
    label = "has `next = any`, or is an `anytime` tool",
    note = "for `next = any`, ask the router: `MyRouter::next_tools::<{T}>()`"
)]
pub trait Fixed<T> {}

#[diagnostic::do_not_recommend]
impl<S, T> Fixed<T> for Listed<S> {}

#[diagnostic::on_unimplemented(
    message = "`{T}` is an `anytime` tool, so it has no successors of its own",
    label = "leaves the position where it was",
    note = "ask for the successors of the tool that ran before it"
)]
pub trait HasSuccessors<T> {}

#[diagnostic::do_not_recommend]
impl<S, T> HasSuccessors<T> for Listed<S> {}
#[diagnostic::do_not_recommend]
impl<T> HasSuccessors<T> for AnyTool {}

/// The successors of a terminal tool.
#[derive(Clone, Copy, Debug)]
pub struct NoTools<T>(pub PhantomData<T>);

impl<T: Tool> ToolSet for NoTools<T> {
    type Call = Infallible;
    const INFO: SetInfo = SetInfo { prev: Some(T::NAME), specs: &[], default_entry: false };

    fn wrap(_: usize, input: ErasedInput) -> Infallible {
        input.take()
    }
}

/// A router's default entries. `router!` cannot see which tools are terminal, so `S` has a field for
/// every tool; behind `Deref`, those of the terminal ones cannot be moved out.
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

    fn wrap(index: usize, input: ErasedInput) -> S::Call {
        S::wrap(index, input)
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
