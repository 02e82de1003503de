//! Takes an admitted call to its tool's body, by static dispatch.

#![allow(missing_docs)]

use std::any::Any;
use std::fmt::Display;
use std::marker::PhantomData;

use super::event::Context;
use super::outcome::Content;
use super::spec::{panicked, parse_typed};
use super::tool::{Handler, Policy};
use super::typed::Member;
use crate::graph::tables::Tables;
use crate::guard::keys::Learned;
use crate::guard::violation::Breach;
use crate::guard::{Flight, Guard};
use crate::platform::{AnyInput, MaybeSend};

/// A call that the guard has let through. Its ending is written here, and not handed up the tree.
pub struct Job<'a> {
    pub(super) tool: usize,
    pub(super) arguments: &'a str,
    pub(super) context: Context<'a>,
    /// The very input that rules and gates saw, if any did.
    pub(super) input: Option<AnyInput>,
    /// Where to put what the output tells the rules, if any concern the call.
    pub(super) lesson: Option<(&'a Tables, &'a mut Learned)>,
    /// The checks that are still to be made, once the input is parsed.
    pub(super) unchecked: Option<Unchecked<'a>>,
    /// The body has been entered.
    pub(super) started: bool,
    /// The JSON of the output, once `succeeded`.
    json: Vec<u8>,
    succeeded: bool,
    mishap: Option<Mishap>,
}

pub(super) struct Unchecked<'a> {
    pub(super) tables: &'a Tables,
    pub(super) guard: &'a mut Guard,
    pub(super) flight: &'a mut Flight,
    pub(super) max_keys: usize,
}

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
    const UNWRITABLE: Self = Self::Interrupted("its result could not be serialised");

    #[cold]
    pub(super) fn failed(error: &dyn Display) -> Self {
        Self::Failed(error.to_string())
    }
}

impl<'a> Job<'a> {
    #[inline]
    pub(super) fn new(tool: usize, arguments: &'a str, context: Context<'a>) -> Self {
        Self {
            tool,
            arguments,
            context,
            input: None,
            lesson: None,
            unchecked: None,
            started: false,
            json: Vec::with_capacity(Content::ROOM),
            succeeded: false,
            mishap: None,
        }
    }

    #[inline(always)]
    pub(super) fn take_ending(&mut self) -> Ending {
        if self.succeeded {
            return Content::from_json(std::mem::take(&mut self.json)).ok_or(Mishap::UNWRITABLE);
        }
        // With neither a success nor a mishap, there was a panic.
        Err(self.mishap.take().unwrap_or_else(|| {
            if self.started { Mishap::PANIC } else { Mishap::Malformed(panicked()) }
        }))
    }

    #[inline(always)]
    fn input<T: Handler>(&mut self) -> Result<T::Input, Breach> {
        match self.input.take() {
            Some(input) => input.downcast().map(|input| *input).map_err(|_| panicked()),
            None => parse_typed::<T>(self.arguments),
        }
    }

    /// Tells whether the body may start.
    #[inline]
    fn start(&mut self, input: &dyn Any) -> bool {
        self.started =
            self.unchecked.as_mut().is_none_or(|Unchecked { tables, guard, flight, max_keys }| {
                guard.begin_if_clear(tables, flight, input, *max_keys)
            });
        self.started
    }

    #[inline]
    fn finish<T: Handler>(&mut self, result: &Result<T::Output, T::Error>) {
        let output = match result {
            Ok(output) => output,
            Err(error) => return self.mishap = Some(Mishap::failed(error)),
        };
        if let Some((tables, learned)) = &mut self.lesson {
            learned.read_output(tables, self.tool, output);
        }
        match serde_json::to_writer(&mut self.json, output) {
            Ok(()) => self.succeeded = true,
            Err(_) => self.mishap = Some(Mishap::UNWRITABLE),
        }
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
    ) -> impl Future<Output = ()> + MaybeSend;
}

pub struct Leaf<T>(PhantomData<T>);

impl<R: Policy, T: Member<R>> Tools<R> for Leaf<T> {
    const COUNT: usize = 1;

    #[inline]
    async fn run(_: usize, job: &mut Job<'_>, state: &R::State) {
        let input = match job.input::<T::Tool>() {
            Ok(input) => input,
            Err(breach) => return job.mishap = Some(Mishap::Malformed(breach)),
        };
        if !job.start(&input) {
            return;
        }
        let result = <T::Tool>::call(input, T::STATE(state), job.context).await;
        job.finish::<T::Tool>(&result);
    }
}

impl<R: Policy> Tools<R> for () {
    const COUNT: usize = 0;

    async fn run(_: usize, _: &mut Job<'_>, _: &R::State) {}
}

macro_rules! branch {
    ($($child:ident)*) => {
        pub struct Branch<$($child = ()),*>($(PhantomData<$child>),*);

        impl<R: Policy, $($child: Tools<R>),*> Tools<R> for Branch<$($child),*> {
            const COUNT: usize = 0 $(+ $child::COUNT)*;

            #[inline]
            #[allow(unused_assignments)]
            async fn run(mut index: usize, job: &mut Job<'_>, state: &R::State) {
                $(
                    if const { $child::COUNT > 0 } {
                        if index < $child::COUNT {
                            return $child::run(index, job, state).await;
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
    Tree::run(job.tool, job, state)
}
