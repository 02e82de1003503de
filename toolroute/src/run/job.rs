//! Takes an admitted call to its tool's body, by static dispatch.

#![allow(missing_docs)]

use std::fmt::Display;
use std::marker::PhantomData;

use super::event::Context;
use super::outcome::Content;
use super::spec::{panicked, parse_typed};
use super::tool::{Handler, Policy};
use super::typed::Member;
use super::unwind::catch;
use crate::graph::tables::Tables;
use crate::guard::keys::Learned;
use crate::guard::violation::Breach;
use crate::platform::{AnyInput, MaybeSend};

/// A call that the guard has let through.
pub struct Job<'a> {
    pub(super) tables: &'a Tables,
    pub(super) tool: usize,
    /// The input, if rules or gates have already looked at it.
    pub(super) input: Option<AnyInput>,
    pub(super) arguments: &'a str,
    pub(super) context: Context<'a>,
    pub(super) learned: Learned,
}

pub struct Ran(pub(super) Ending);

pub(super) type Ending = Result<Content, Mishap>;

pub(super) enum Mishap {
    Failed(String),
    /// The body never started.
    Malformed(Breach),
    /// The body may have had its effect, but there is no result to show for it.
    Interrupted(&'static str),
}

impl Mishap {
    pub(super) const PANIC: Self = Self::Interrupted("it panicked");
}

impl Ran {
    pub(super) fn no_body() -> Self {
        Self::failed(&"this tool has no body")
    }

    #[cold]
    fn failed(error: &dyn Display) -> Self {
        Self(Err(Mishap::Failed(error.to_string())))
    }
}

impl Job<'_> {
    #[inline]
    fn input<T: Handler>(&mut self) -> Result<T::Input, Breach> {
        match self.input.take() {
            Some(input) => input.downcast().map(|input| *input).map_err(|_| panicked()),
            None => catch(|| parse_typed::<T>(self.arguments)).unwrap_or_else(|| Err(panicked())),
        }
    }

    #[inline]
    fn finish<T: Handler>(&mut self, result: Result<T::Output, T::Error>) -> Ran {
        let output = match result {
            Ok(output) => output,
            Err(error) => return Ran::failed(&error),
        };
        if !self.tables.node(self.tool).plain {
            self.learned = Learned::from_output(self.tables, self.tool, &output);
        }
        Ran(Content::of(&output).ok_or(Mishap::Interrupted("its result could not be serialised")))
    }
}

/// Some of a router's tools, as a tree of types.
///
/// One `match` over a thousand futures would take the compiler quadratic time and a debug build its
/// whole stack. A tree needs neither, and is compiled only when the router is used.
pub trait Tools<R: Policy> {
    const COUNT: usize;

    /// Runs the tool at `index` of this tree.
    fn run(
        index: usize,
        job: &mut Job<'_>,
        state: &R::State,
    ) -> impl Future<Output = Ran> + MaybeSend;
}

pub struct Leaf<T>(PhantomData<T>);

impl<R: Policy, T: Member<R>> Tools<R> for Leaf<T> {
    const COUNT: usize = 1;

    #[inline]
    async fn run(_: usize, job: &mut Job<'_>, state: &R::State) -> Ran {
        let input = match job.input::<T::Tool>() {
            Ok(input) => input,
            Err(breach) => return Ran(Err(Mishap::Malformed(breach))),
        };
        let result = <T::Tool>::call(input, T::STATE(state), job.context).await;
        job.finish::<T::Tool>(result)
    }
}

impl<R: Policy> Tools<R> for () {
    const COUNT: usize = 0;

    async fn run(_: usize, _: &mut Job<'_>, _: &R::State) -> Ran {
        Ran::no_body()
    }
}

macro_rules! branch {
    ($($child:ident)*) => {
        pub struct Branch<$($child = ()),*>($(PhantomData<$child>),*);

        impl<R: Policy, $($child: Tools<R>),*> Tools<R> for Branch<$($child),*> {
            const COUNT: usize = 0 $(+ $child::COUNT)*;

            #[inline]
            #[allow(unused_assignments)]
            async fn run(mut index: usize, job: &mut Job<'_>, state: &R::State) -> Ran {
                $(
                    if const { $child::COUNT > 0 } {
                        if index < $child::COUNT {
                            return $child::run(index, job, state).await;
                        }
                        index -= $child::COUNT;
                    }
                )*
                Ran::no_body()
            }
        }
    };
}

branch!(A B C D E F G H I J K L M N O P);

#[inline]
pub fn execute<R: Policy, Tree: Tools<R>>(
    job: &mut Job<'_>,
    state: &R::State,
) -> impl Future<Output = Ran> + MaybeSend {
    Tree::run(job.tool, job, state)
}
