//! Finds a job's tool among a router's, by static dispatch.

#![allow(missing_docs)]

use std::marker::PhantomData;

use super::edges::Seat;
use crate::platform::MaybeSend;
use crate::run::job::Job;
use crate::run::outcome::write_content;
use crate::run::policy::Policy;

/// Some of a router's tools, as a tree of types.
///
/// One `match` over a thousand futures would take the compiler quadratic time and a debug build its
/// whole stack. A tree needs neither, and is compiled only when the router is used.
pub trait Tools<R: Policy> {
    const COUNT: usize;

    /// Runs the tool at `index` of this tree.
    fn run_at(
        index: usize,
        job: &mut Job<'_>,
        state: &R::State,
    ) -> impl Future<Output = ()> + MaybeSend;
}

pub struct Leaf<T>(PhantomData<T>);

impl<R: Policy, T: Seat<R>> Tools<R> for Leaf<T> {
    const COUNT: usize = 1;

    #[inline]
    async fn run_at(_: usize, job: &mut Job<'_>, state: &R::State) {
        if let Some(result) = job.start::<T::Tool>(T::STATE(state)).await {
            job.finish::<T::Tool>(&result, write_content);
        }
    }
}

impl<R: Policy> Tools<R> for () {
    const COUNT: usize = 0;

    async fn run_at(_: usize, _: &mut Job<'_>, _: &R::State) {}
}

macro_rules! branch {
    ($($child:ident)*) => {
        pub struct Branch<$($child = ()),*>($(PhantomData<$child>),*);

        impl<R: Policy, $($child: Tools<R>),*> Tools<R> for Branch<$($child),*> {
            const COUNT: usize = 0 $(+ $child::COUNT)*;

            #[inline]
            #[allow(unused_assignments)]
            async fn run_at(mut index: usize, job: &mut Job<'_>, state: &R::State) {
                $(
                    if const { $child::COUNT > 0 } {
                        if index < $child::COUNT {
                            return $child::run_at(index, job, state).await;
                        }
                        index -= $child::COUNT;
                    }
                )*
            }
        }
    };
}

branch!(A B C D E F G H I J K L M N O P);

#[inline]
pub fn execute<R: Policy, Tree: Tools<R>>(
    job: &mut Job<'_>,
    state: &R::State,
) -> impl Future<Output = ()> + MaybeSend {
    Tree::run_at(job.tool(), job, state)
}
