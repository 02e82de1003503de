//! The types behind `next_tools` and `entry_tools`. Only generated code names them.

#![allow(missing_docs)]

use std::convert::Infallible;
use std::marker::PhantomData;
use std::ops::Deref;

use super::set::{Parsed, SetInfo, ToolSet};
use super::tool::Tool;

/// `next = [..]`, holding its set.
pub struct Listed<S>(pub S);
/// `next = any`.
pub struct AnyTool;
/// `anytime`.
pub struct Anytime;

/// A tool's set of successors, in a router whose set of all tools is `All`.
pub trait Successors {
    type Set<All>;
    fn set<All>(self, all: All) -> Self::Set<All>;
}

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

    fn wrap(_: usize, input: Parsed) -> Infallible {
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

    fn wrap(index: usize, input: Parsed) -> S::Call {
        S::wrap(index, input)
    }
}
