//! What the functions of `check` and `remember`, and the type of a `memory`, must be.

use std::any::Any;
use std::fmt::Display;
use std::marker::PhantomData;
use std::ops::Deref;

use super::keys::Decodable;
use crate::graph::decl::CheckArguments;
use crate::key::Decode;
use crate::memory::{Memory, MemoryType};
use crate::platform::{AnyInput, MaybeSend};

/// The memory of a tool whose functions take none.
pub struct NoMemory;

/// The `Type` of `Type::function`. If it is not the memory, it is the input or only a home for a check.
pub struct Owner<Type, const IS_MEMORY: bool>(PhantomData<Type>);

/// The owner if it is the memory, or else `Rest`.
pub trait Needs<Rest> {
    type Memory;
}

impl<Type, Rest> Needs<Rest> for Owner<Type, true> {
    type Memory = Type;
}

impl<Type, Rest> Needs<Rest> for Owner<Type, false> {
    type Memory = Rest;
}

/// `Shape` is inferred, which lets the two impls coexist.
#[diagnostic::on_unimplemented(
    message = "this is not a check for a tool whose input is `{Input}`",
    label = "wrong signature",
    note = "a check is a `fn(&{Input}) -> Result<(), String>`, and is not `async`",
    note = "to read the memory, make it a method `fn(&self, &{Input}) -> Result<(), String>` and name it as `Type::function`"
)]
pub trait Check<M, Input, Shape>: Sized {
    const CHECKER: Checker<Self>;
}

/// How to call a check. As a constant of a trait, it keeps this file out of the compiler's error.
pub struct Checker<F> {
    takes_memory: bool,
    run: fn(&F, CheckArguments<'_>) -> Option<Result<(), String>>,
}

impl<F> Checker<F> {
    pub const fn takes_memory(self, _: &F) -> bool {
        self.takes_memory
    }

    #[inline]
    pub fn run(self, function: &F, call: CheckArguments<'_>) -> Option<Result<(), String>> {
        (self.run)(function, call)
    }
}

pub struct InputAlone;
pub struct WithMemory;

#[diagnostic::do_not_recommend]
impl<M, Input: 'static, E: Display, F> Check<M, Input, InputAlone> for F
where
    F: Fn(&Input) -> Result<(), E>,
{
    const CHECKER: Checker<F> = Checker {
        takes_memory: false,
        run: |check, (_, input)| Some(check(input.downcast_ref()?).map_err(|why| why.to_string())),
    };
}

#[diagnostic::do_not_recommend]
impl<M: 'static, Input: 'static, E: Display, F> Check<M, Input, WithMemory> for F
where
    F: Fn(&M, &Input) -> Result<(), E>,
{
    const CHECKER: Checker<F> = Checker {
        takes_memory: true,
        run: |check, (memory, input)| {
            Some(
                check(memory.downcast_ref()?, input.downcast_ref()?).map_err(|why| why.to_string()),
            )
        },
    };
}

/// The memory, the input and the output.
type Kept<'a> = (&'a mut dyn Any, &'a dyn Any, &'a dyn Any);

/// `Shape` says whether the function takes the output itself or, as `&str` for a `String`, its target.
#[diagnostic::on_unimplemented(
    message = "this cannot `remember` a call with the input `{Input}` and the output `{Output}`",
    label = "wrong signature",
    note = "write it as a method of `{M}`: `fn(&mut self, &{Input}, &{Output})`"
)]
pub trait Keeps<M, Input, Output, Shape> {
    fn keep(&self, shape: PhantomData<Shape>, call: Kept<'_>) -> Option<()>;
}

pub struct Itself;
pub struct Target;

#[diagnostic::do_not_recommend]
impl<M: 'static, Input: 'static, Output: 'static, F> Keeps<M, Input, Output, Itself> for F
where
    F: Fn(&mut M, &Input, &Output),
{
    fn keep(&self, _: PhantomData<Itself>, (memory, input, output): Kept<'_>) -> Option<()> {
        self(memory.downcast_mut()?, input.downcast_ref()?, output.downcast_ref()?);
        Some(())
    }
}

#[diagnostic::do_not_recommend]
impl<M: 'static, Input: 'static, Output: Deref + 'static, F> Keeps<M, Input, Output, Target> for F
where
    F: Fn(&mut M, &Input, &Output::Target),
{
    fn keep(&self, _: PhantomData<Target>, (memory, input, output): Kept<'_>) -> Option<()> {
        self(memory.downcast_mut()?, input.downcast_ref()?, output.downcast_ref::<Output>()?);
        Some(())
    }
}

/// Picks a shape for [`Keeps`], since a function that is generic over the output fits both.
pub struct Keeper<M, Input, Output, F>(PhantomData<(M, Input, Output, F)>);

impl<M, Input, Output, F> Keeper<M, Input, Output, F> {
    pub fn of(_: &F) -> Self {
        Self(PhantomData)
    }
}

impl<M, Input, Output, F: Fn(&mut M, &Input, &Output)> Keeper<M, Input, Output, F> {
    pub fn shape(self) -> PhantomData<Itself> {
        PhantomData
    }
}

/// Where the inherent method does not apply, this leaves the shape to inference.
pub trait AnyShape: Sized {
    fn shape<Shape>(self) -> PhantomData<Shape> {
        PhantomData
    }
}

impl<M, Input, Output, F> AnyShape for Keeper<M, Input, Output, F> {}

#[diagnostic::on_unimplemented(
    message = "a tool with `remember` needs an input that implements `Clone`, and `{Self}` does not",
    label = "is given the input after the call",
    note = "add `#[derive(Clone)]` to it, or if `#[tool]` wrote it, to the types of its fields"
)]
pub trait Copyable {
    const COPY: fn(&dyn Any) -> Option<AnyInput>;
}

#[diagnostic::do_not_recommend]
impl<T: Clone + MaybeSend + 'static> Copyable for T {
    const COPY: fn(&dyn Any) -> Option<AnyInput> =
        |input| Some(Box::new(input.downcast_ref::<T>()?.clone()));
}

#[diagnostic::on_unimplemented(
    message = "a tool with `remember` needs an output that implements `Deserialize`, and `{Self}` does not",
    label = "is given the output, read back from its text",
    note = "audits and two-phase use get the result as text; add `#[derive(serde::Deserialize)]` to it"
)]
pub trait Readable {
    const DECODE: Option<Decode>;
}

#[diagnostic::do_not_recommend]
impl<T: Decodable> Readable for T {
    const DECODE: Option<Decode> = <T as Decodable>::DECODE;
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a memory: it must implement `Clone`, `Default`, `Serialize` and `Deserialize`, and be `Send` and `Sync`",
    label = "is part of every snapshot",
    note = "add `#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]` to it"
)]
pub trait Storable {
    const NEW: fn() -> Memory;
}

#[diagnostic::do_not_recommend]
impl<M: MemoryType> Storable for M {
    const NEW: fn() -> Memory = Memory::new::<M>;
}

/// The memory of a tool, as the one that another of its functions takes.
#[diagnostic::on_unimplemented(
    message = "this function takes `{Other}` as the memory, but another of this tool takes `{Self}`",
    label = "not a method of `{Self}`",
    note = "a router has one memory: make this a method of `{Self}`, which can hold a `{Other}`"
)]
pub trait Agrees<Other> {
    const CHECK: () = ();
}

#[diagnostic::do_not_recommend]
impl<M> Agrees<M> for M {}

/// A router's memory, as the one that a tool's functions take.
#[diagnostic::on_unimplemented(
    message = "the router's memory is `{Self}`, but a function of one of its tools takes `{Needed}`",
    label = "not `{Needed}`",
    note = "write `memory = {Needed}`, or make that function a method of `{Self}`"
)]
pub trait Serves<Needed, How> {
    fn check() {}
}

#[diagnostic::do_not_recommend]
impl<M> Serves<M, WithMemory> for M {}
#[diagnostic::do_not_recommend]
impl<M> Serves<NoMemory, InputAlone> for M {}
