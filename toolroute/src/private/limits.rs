//! The numbers of limits, and what they add up.

use serde::Serialize;

use crate::amount::{Amount, Ceiling};
use crate::key::Rows;

/// The number of a limit, whichever type its constant has. A trait's function could not be `const`.
pub struct Limit<T>(pub T);

/// A limit's number as the tables hold it. One that is out of range has a stand-in, so that only
/// [`check`](Self::check) reports it.
pub struct Ranged<T> {
    pub value: T,
    is_valid: bool,
}

impl<T> Ranged<T> {
    #[track_caller]
    pub const fn check(&self, message: &str) {
        assert!(self.is_valid, "{}", message);
    }
}

const fn ranged(ceiling: Ceiling) -> Ranged<Ceiling> {
    let is_valid = ceiling.is_valid();
    Ranged { value: if is_valid { ceiling } else { Ceiling::Exact(Amount::ONE) }, is_valid }
}

#[diagnostic::on_unimplemented(
    message = "this limit counts calls, so it must be an integer, and this is `{Self}`",
    label = "not an integer",
    note = "make the constant a `u32`"
)]
pub trait CountsCalls {}

#[diagnostic::on_unimplemented(
    message = "the limit of `max_sum` must be a number, and this is `{Self}`",
    label = "not a number",
    note = "make the constant an integer or a float"
)]
pub trait CapsSum {}

/// Stands in for the methods of [`Limit`] where its type has none. No type meets these bounds.
pub trait NoLimit<T>: Sized {
    fn calls(self) -> Ranged<u32>
    where
        T: CountsCalls,
    {
        Ranged { value: 1, is_valid: false }
    }

    fn ceiling(self) -> Ranged<Ceiling>
    where
        T: CapsSum,
    {
        ranged(Ceiling::Exact(Amount::ZERO))
    }
}

impl<T> NoLimit<T> for Limit<T> {}

#[diagnostic::on_unimplemented(
    message = "`max_sum` adds up numbers, and this field is `{Self}`",
    label = "not a number",
    note = "name a field that is an integer or a float; for a wrapper, name the number inside it, as in `cents.0`"
)]
pub trait Summable {
    fn write(&self, rows: &mut Rows<'_>) -> Option<()>;
}

macro_rules! numbers {
    (integers: $($integer:ty)*; floats: $($float:ty => $ceiling:ident)*) => {
        $(impl Limit<$integer> {
            /// A negative number is 0, which is out of range.
            const fn whole(self) -> u128 {
                if self.0 > 0 { self.0 as u128 } else { 0 }
            }

            pub const fn calls(self) -> Ranged<u32> {
                match self.whole() {
                    0 => Ranged { value: 1, is_valid: false },
                    calls @ ..0xffff_ffff => Ranged { value: calls as u32, is_valid: true },
                    _ => Ranged { value: u32::MAX, is_valid: true },
                }
            }

            pub const fn ceiling(self) -> Ranged<Ceiling> {
                ranged(Ceiling::Exact(Amount::whole(self.whole())))
            }
        })*
        $(impl Limit<$float> {
            pub const fn ceiling(self) -> Ranged<Ceiling> {
                ranged(Ceiling::$ceiling(self.0))
            }
        })*
        summable!($($integer, std::num::NonZero<$integer>,)* $($float,)*);
    };
}

macro_rules! summable {
    ($($number:ty,)*) => {$(
        #[diagnostic::do_not_recommend]
        impl Summable for $number {
            #[inline]
            fn write(&self, rows: &mut Rows<'_>) -> Option<()> {
                rows.push_amount(self)
            }
        }
    )*};
}

numbers! {
    integers: u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize;
    floats: f32 => Single f64 => Double
}

/// `None` is no valid amount, and is refused.
#[diagnostic::do_not_recommend]
impl<T: Summable + Serialize> Summable for Option<T> {
    fn write(&self, rows: &mut Rows<'_>) -> Option<()> {
        rows.push_amount(self)
    }
}
