//! Amounts that add up exactly, as decimals.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::json::numbers::Digits;

const PLACES: u32 = 38;
const UNIT: u128 = 10_u128.pow(PLACES);

/// A number that is not negative, with 38 decimal places.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Amount {
    whole: u128,
    fraction: u128,
}

impl Amount {
    pub(crate) const ZERO: Self = Self::whole(0);
    pub(crate) const ONE: Self = Self::whole(1);
    /// More than any limit. It stands for every larger amount, and for one that is not known.
    pub(crate) const TOO_MUCH: Self = Self::whole(1 << 95);

    pub(crate) const fn whole(whole: u128) -> Self {
        Self { whole, fraction: 0 }
    }

    /// From a JSON number that is not negative. What is finer than the last place is rounded up.
    #[inline]
    pub(crate) fn parse(text: &str) -> Option<Self> {
        Self::parse_total(text).map(|amount| amount.min(Self::TOO_MUCH))
    }

    #[inline]
    fn parse_total(text: &str) -> Option<Self> {
        if let Ok(whole) = text.parse::<u64>() {
            return Some(Self::whole(whole.into()));
        }
        let Digits { digits, exponent } = Digits::of(text)?;
        if text.starts_with('-') && !digits.is_empty() {
            return None;
        }
        let mut amount = Self::ZERO;
        for (digit, place) in digits.bytes().rev().zip(exponent..) {
            let digit = u128::from(digit - b'0');
            let scaled =
                |place: i64| 10_u128.checked_pow(place.try_into().ok()?)?.checked_mul(digit);
            amount = amount.plus(match place + i64::from(PLACES) {
                _ if digit == 0 => continue,
                _ if place >= 0 => Self::whole(scaled(place).unwrap_or(u128::MAX)),
                place @ 0.. => Self { whole: 0, fraction: scaled(place)? },
                _ => Self { whole: 0, fraction: (amount == Self::ZERO).into() },
            });
        }
        Some(amount)
    }

    #[inline]
    pub(crate) fn plus(self, other: Self) -> Self {
        let (whole, fraction) =
            (self.whole.saturating_add(other.whole), self.fraction + other.fraction);
        match fraction.checked_sub(UNIT) {
            Some(fraction) => Self { whole: whole.saturating_add(1), fraction },
            None => Self { whole, fraction },
        }
    }

    /// It stops at zero.
    #[inline]
    pub(crate) fn minus(self, other: Self) -> Self {
        let whole = self.whole.wrapping_sub(other.whole);
        match self.fraction.checked_sub(other.fraction) {
            _ if self <= other => Self::ZERO,
            Some(fraction) => Self { whole, fraction },
            None => Self { whole: whole - 1, fraction: self.fraction + UNIT - other.fraction },
        }
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = format!("{}.{:038}", self.whole, self.fraction);
        out.write_str(text.trim_end_matches('0').trim_end_matches('.'))
    }
}

/// As a string, which no store will round.
impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let amount = Self::parse_total(&String::deserialize(deserializer)?);
        amount.ok_or_else(|| serde::de::Error::custom("expected an amount"))
    }
}

/// The number of a `max_sum`. A `const fn` cannot find the shortest decimal of a float.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Ceiling {
    Exact(Amount),
    Single(f32),
    Double(f64),
}

impl Ceiling {
    /// Whether it is above zero, and below [`Amount::TOO_MUCH`] with room to spare.
    pub(crate) const fn is_valid(&self) -> bool {
        let number = match *self {
            Self::Exact(Amount { whole, fraction }) => whole as f64 + fraction as f64 / UNIT as f64,
            Self::Single(number) => number as f64,
            Self::Double(number) => number,
        };
        number > 0.0 && number <= 1e28
    }

    #[inline]
    pub(crate) fn amount(&self) -> Amount {
        let text = match self {
            Self::Exact(amount) => return *amount,
            Self::Single(number) => number.to_string(),
            Self::Double(number) => number.to_string(),
        };
        Amount::parse(&text).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::Amount;

    #[test]
    fn numbers_are_read_exactly_or_rounded_up() {
        let least = format!("0.{}1", "0".repeat(37));
        let too_much = Amount::TOO_MUCH.to_string();
        for (text, read) in [
            ("0", "0"),
            ("-0.0", "0"),
            ("100", "100"),
            ("1.50e2", "150"),
            ("0.30000000000000004", "0.30000000000000004"),
            ("18446744073709551616", "18446744073709551616"),
            ("1e-38", &least),
            ("1.23e-300", &least),
            ("1e40", &too_much),
            ("1.7e308", &too_much),
        ] {
            assert_eq!(Amount::parse(text).unwrap().to_string(), read, "{text}");
        }
        for text in ["-1", "-1e-400", "null", "\"1\"", "", "e1", "[1]", "NaN", "inf"] {
            assert_eq!(Amount::parse(text), None, "{text}");
        }
    }

    #[test]
    fn fractions_carry_and_borrow() {
        let [a, b, sum] = ["1.75", "0.5", "2.25"].map(|text| Amount::parse(text).unwrap());
        assert_eq!((a.plus(b), sum.minus(b), b.minus(a)), (sum, a, Amount::ZERO));
    }
}
