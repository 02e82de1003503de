//! What the ways to declare a tool need, beyond the probes.

use std::collections::{BTreeSet, HashSet, VecDeque};

use super::probe::Probe;
use crate::run::tool::Handler;

pub use toolroute_macros::items;

/// The compiler's own error names this macro, which is the only way to show the fix.
#[doc(hidden)]
#[macro_export]
macro_rules! a_tool_in_an_impl_needs_the_tools_attribute_on_that_impl {
    ($($attribute:tt)*) => { $($attribute)* struct __Items; };
}

/// Likewise.
#[doc(hidden)]
#[macro_export]
macro_rules! tool_derives_clone_and_copy_so_remove_them {
    ($tool:ident) => {
        #[automatically_derived]
        impl ::core::clone::Clone for $tool {
            fn clone(&self) -> Self {
                *self
            }
        }
        #[automatically_derived]
        impl ::core::marker::Copy for $tool {}
    };
}

pub use a_tool_in_an_impl_needs_the_tools_attribute_on_that_impl;
pub use tool_derives_clone_and_copy_so_remove_them;

/// The types of a `pub` method, which may be private themselves.
pub trait Veiled {
    type Signature;
    type State: ?Sized;
}

/// Likewise, the type whose functions a `pub` tool names in `check` and `remember`.
pub trait VeiledMemory {
    type Memory;
}

/// Binds a generic parameter to a type, without naming that type in an impl's interface.
pub trait Same {
    type It: ?Sized;
}

impl<T: ?Sized> Same for T {
    type It = T;
}

/// A warning and not an error, since such tools have always compiled.
impl<T: Handler<Input: NoObject>> Probe<T> {
    #[deprecated = "a model sends an object of arguments, so no call can reach a tool with this input. Take the value as a named parameter, without `#[input]`, or put it in a struct"]
    pub fn input() {}
}

/// A type that cannot be read from a JSON object.
pub trait NoObject {}

macro_rules! scalars {
    ($($scalar:ty),*) => {$(impl NoObject for $scalar {})*};
}

scalars!(bool, char, str, String, std::path::PathBuf, f32, f64);
scalars!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
impl<T> NoObject for [T] {}
impl<T, const N: usize> NoObject for [T; N] {}
impl<T> NoObject for Vec<T> {}
impl<T> NoObject for VecDeque<T> {}
impl<T> NoObject for BTreeSet<T> {}
impl<T, S> NoObject for HashSet<T, S> {}
impl<A> NoObject for (A,) {}
impl<A, B> NoObject for (A, B) {}
impl<A, B, C> NoObject for (A, B, C) {}
impl<A, B, C, D> NoObject for (A, B, C, D) {}
impl<T: NoObject> NoObject for Option<T> {}
impl<T: NoObject + ?Sized> NoObject for Box<T> {}
