//! The numbers of limits, and what they add up.

use serde::Serialize;

use crate::amount::{Amount, Ceiling};
use crate::key::Rows;

/// The number of a limit, whichever type its constant has. A trait's function could not be `const`.
pub struct Limit<T>(pub T);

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
            /// A negative number is 0, which the linker refuses.
            const fn whole(self) -> u128 {
                if self.0 > 0 { self.0 as u128 } else { 0 }
            }

            pub const fn calls(self) -> u32 {
                match self.whole() {
                    calls @ ..0xffff_ffff => calls as u32,
                    _ => u32::MAX,
                }
            }

            pub const fn sum(self) -> Ceiling {
                Ceiling::Exact(Amount::whole(self.whole()))
            }
        })*
        $(impl Limit<$float> {
            pub const fn sum(self) -> Ceiling {
                Ceiling::$ceiling(self.0)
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
