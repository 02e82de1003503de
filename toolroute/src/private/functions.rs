//! What the functions of `check` and `remember`, and the type of a `memory`, must be.

use std::any::Any;
use std::borrow::Borrow;
use std::fmt::Display;

use super::keys::Decodable;
use crate::key::Decode;
use crate::memory::{Memory, MemoryType};
use crate::platform::{AnyInput, MaybeSend};

/// The memory of a tool whose functions name none.
pub struct NoMemory;

/// `Shape` is inferred, which lets the two impls coexist.
#[diagnostic::on_unimplemented(
    message = "this is not a check for a tool whose input is `{Input}`",
    label = "wrong signature",
    note = "a check is `fn(&{Input}) -> Result<(), String>`, or as `Type::function` a method `fn(&self, &{Input}) -> Result<(), String>` of the memory"
)]
pub trait Check<M, Input, Shape> {
    const TAKES_MEMORY: bool;
    fn run(&self, memory: &dyn Any, input: &Input) -> Option<Result<(), String>>;
}

pub struct InputAlone;
pub struct WithMemory;

#[diagnostic::do_not_recommend]
impl<M, Input, E: Display, F: Fn(&Input) -> Result<(), E>> Check<M, Input, InputAlone> for F {
    const TAKES_MEMORY: bool = false;

    fn run(&self, _: &dyn Any, input: &Input) -> Option<Result<(), String>> {
        Some(self(input).map_err(|error| error.to_string()))
    }
}

#[diagnostic::do_not_recommend]
impl<M: 'static, Input, E: Display, F: Fn(&M, &Input) -> Result<(), E>> Check<M, Input, WithMemory>
    for F
{
    const TAKES_MEMORY: bool = true;

    fn run(&self, memory: &dyn Any, input: &Input) -> Option<Result<(), String>> {
        Some(self(memory.downcast_ref()?, input).map_err(|error| error.to_string()))
    }
}

/// Runs a check on a memory and an input, or with neither only tells whether it takes the memory.
pub fn check<M, Input: 'static, Shape, F: Check<M, Input, Shape>>(
    function: F,
    call: Option<(&dyn Any, &dyn Any)>,
) -> (bool, Option<Result<(), String>>) {
    (F::TAKES_MEMORY, call.and_then(|(memory, input)| function.run(memory, input.downcast_ref()?)))
}

#[diagnostic::on_unimplemented(
    message = "this cannot `remember` a call with the input `{Input}` and the output `{Output}`",
    label = "wrong signature",
    note = "write it as a method of `{M}`: `fn(&mut self, &{Input}, &{Output})`"
)]
pub trait Keeps<M, Input, Output, Borrowed: ?Sized> {
    fn run(&self, memory: &mut M, input: &Input, output: &Output);
}

#[diagnostic::do_not_recommend]
impl<M, Input, Output: Borrow<B>, B: ?Sized, F: Fn(&mut M, &Input, &B)> Keeps<M, Input, Output, B>
    for F
{
    fn run(&self, memory: &mut M, input: &Input, output: &Output) {
        self(memory, input, output.borrow());
    }
}

pub fn keep<M: 'static, Input: 'static, Output: 'static, B: ?Sized>(
    function: impl Keeps<M, Input, Output, B>,
    (memory, input, output): (&mut dyn Any, &dyn Any, &dyn Any),
) -> Option<()> {
    function.run(memory.downcast_mut()?, input.downcast_ref()?, output.downcast_ref()?);
    Some(())
}

#[diagnostic::on_unimplemented(
    message = "a tool with `remember` needs an input that implements `Clone`, and `{Self}` does not",
    label = "is given the input after the call",
    note = "add `#[derive(Clone)]` to it"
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
