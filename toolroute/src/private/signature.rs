//! A function's types, as its `Handler` impl names them.
//!
//! The compiler resolves these at each mention of a tool's input or output. So the probes are asked once,
//! in a constant, and nothing here has a bound that would be proved again.

use std::convert::Infallible;
use std::fmt;
use std::marker::PhantomData;

use super::probe::Unfit;
use crate::platform::MaybeSend;

/// A function that takes `I` and returns `R`.
pub struct Function<I, R, const SHAPE: u8>(PhantomData<(I, R)>);

const VALUE: u8 = 0;
const RESULT: u8 = 1;
const UNFIT_VALUE: u8 = 2;
const UNFIT_RESULT: u8 = 3;

/// A `Result` is known by its type and not by its spelling.
pub const fn shape(is_result: bool, fits_as_result: bool, fits_as_value: bool) -> u8 {
    match is_result {
        true if fits_as_result => RESULT,
        true => UNFIT_RESULT,
        false if fits_as_value => VALUE,
        false => UNFIT_VALUE,
    }
}

pub trait Signature {
    /// The function's own types: what it takes and returns, and the two sides of that.
    type Parameters;
    type Whole;
    type Success;
    type Failure;
    /// The same for the `Handler`, or stand-ins if one of them lacks a trait.
    type Input;
    type Output;
    type Error;
    fn enter(input: Self::Input) -> Self::Parameters;
    fn leave(whole: Self::Whole) -> Result<Self::Output, Self::Error>;

    #[inline]
    fn leave_async(
        whole: impl Future<Output = Self::Whole> + MaybeSend,
    ) -> impl Future<Output = Result<Self::Output, Self::Error>> + MaybeSend {
        async { Self::leave(whole.await) }
    }
}

impl<I, T, E> Signature for Function<I, Result<T, E>, RESULT> {
    type Parameters = I;
    type Whole = Result<T, E>;
    type Success = T;
    type Failure = E;
    type Input = I;
    type Output = T;
    type Error = E;

    #[inline]
    fn enter(input: I) -> I {
        input
    }

    #[inline]
    fn leave(whole: Result<T, E>) -> Result<T, E> {
        whole
    }

    #[inline]
    fn leave_async(
        whole: impl Future<Output = Result<T, E>> + MaybeSend,
    ) -> impl Future<Output = Result<T, E>> + MaybeSend {
        whole
    }
}

impl<I, T> Signature for Function<I, T, VALUE> {
    type Parameters = I;
    type Whole = T;
    type Success = T;
    type Failure = Infallible;
    type Input = I;
    type Output = T;
    type Error = Infallible;

    #[inline]
    fn enter(input: I) -> I {
        input
    }

    #[inline]
    fn leave(whole: T) -> Result<T, Infallible> {
        Ok(whole)
    }
}

macro_rules! unfit {
    ($([$($generic:ident),*] $whole:ty, $failure:ty, $shape:ident;)*) => {$(
        impl<I, $($generic),*> Signature for Function<I, $whole, $shape> {
            type Parameters = I;
            type Whole = $whole;
            type Success = T;
            type Failure = $failure;
            type Input = Unfit<I>;
            type Output = Unfit<T>;
            type Error = fmt::Error;

            fn enter(input: Unfit<I>) -> I {
                match input.0 {}
            }

            fn leave(_: $whole) -> Result<Unfit<T>, fmt::Error> {
                Err(fmt::Error)
            }
        }
    )*};
}

unfit! {
    [T] T, Infallible, UNFIT_VALUE;
    [T, E] Result<T, E>, E, UNFIT_RESULT;
}
