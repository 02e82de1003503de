//! Numbers by their digits, which a float may not hold.

use std::collections::HashSet;

use serde_json::{Number, Value};

use super::survey::tokens;

/// A number's magnitude as `digits` × 10^`exponent`, with no zero at either end of the digits.
#[derive(Debug, PartialEq)]
pub(crate) struct Digits {
    pub(crate) digits: String,
    pub(crate) exponent: i64,
}

impl Digits {
    /// `text` is a number as JSON writes it.
    pub(crate) fn of(text: &str) -> Option<Self> {
        let text = text.strip_prefix('-').unwrap_or(text);
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let all = [whole, fraction].concat();
        if whole.is_empty() || !all.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let kept = all.trim_end_matches('0');
        let shift = (all.len() - kept.len()) as i64 - fraction.len() as i64;
        let exponent = i64::from(exponent.parse::<i32>().ok()?) + shift;
        let digits = kept.trim_start_matches('0').to_owned();
        Some(Self { exponent: if digits.is_empty() { 0 } else { exponent }, digits })
    }
}

/// Writes a whole float (`1.0`, `-0.0`) as an integer.
pub(crate) fn canonical(number: Number) -> Number {
    match number.as_f64() {
        Some(float) if number.is_f64() && float.fract() == 0.0 && float.abs() < 2_f64.powi(64) => {
            Number::from_i128(float as i128).unwrap_or(number)
        }
        _ => number,
    }
}

/// The spelling that all ways to write a number share, if `text` is one. A float that an `f32` holds
/// exactly may have been widened from one, and is written as that.
pub(crate) fn loosely(text: &str) -> Option<String> {
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == '-') {
        return None;
    }
    if let Ok(integer) = text.parse::<i128>() {
        return Some(integer.to_string());
    }
    let float = text.parse::<f64>().ok().filter(|float| float.is_finite())? + 0.0;
    Some(if f64::from(float as f32) == float && float.fract() != 0.0 {
        (float as f32).to_string()
    } else {
        float.to_string()
    })
}

/// The floats that stand for some other number of a JSON text, which had too many digits.
#[derive(Debug)]
pub(crate) struct Rounded(HashSet<u64>);

impl Rounded {
    pub(crate) fn in_text(json: &str) -> Self {
        let is_number = |token: &&str| token.starts_with(|c: char| c.is_ascii_digit() || c == '-');
        let rounded = tokens(json).filter(is_number).filter_map(|token| {
            let number = token.parse::<Number>().ok().filter(Number::is_f64)?;
            let bits = number.as_f64()?.to_bits();
            (Digits::of(token) != Digits::of(&canonical(number).to_string())).then_some(bits)
        });
        Self(rounded.collect())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn holds(&self, float: f64) -> bool {
        self.0.contains(&float.to_bits())
    }
}

/// Whether some float in `value` passes `test`.
pub(crate) fn any_float(value: &Value, test: &impl Fn(f64) -> bool) -> bool {
    match value {
        Value::Number(number) => number.is_f64() && number.as_f64().is_some_and(test),
        Value::Array(items) => items.iter().any(|item| any_float(item, test)),
        Value::Object(members) => members.values().any(|member| any_float(member, test)),
        _ => false,
    }
}
