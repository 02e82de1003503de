//! What the clauses of both policies are written with.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde_json::Value;

/// The error says how a clause is broken.
pub type Verdict = Result<(), String>;

pub const HOLDS: Verdict = Ok(());

/// A fact that the clause needs was never read. Reporting a skipped read is left to `requires`.
pub const UNKNOWN: Verdict = Ok(());

pub fn require(holds: bool, otherwise: impl Into<String>) -> Verdict {
    if holds { HOLDS } else { Err(otherwise.into()) }
}

/// A result as a `T`, if it is one.
pub fn record<T: DeserializeOwned>(result: &Value) -> Option<T> {
    T::deserialize(result).ok()
}

/// Keeps the latest record for a key. A result that was no record leaves the fact unknown.
pub fn keep_latest<T>(records: &mut BTreeMap<String, T>, key: &str, latest: Option<T>) {
    match latest {
        Some(record) => records.insert(key.to_owned(), record),
        None => records.remove(key),
    };
}

pub fn is_gift_card(payment_id: &str) -> bool {
    payment_id.starts_with("gift_card")
}

/// Declares a trait for a field that several inputs have, so that one function serves them all.
macro_rules! shared_field {
    ($name:ident { $field:ident: $type:ty } for $($input:ty),+ $(,)?) => {
        pub trait $name {
            fn $field(&self) -> &$type;
        }

        $(impl $name for $input {
            fn $field(&self) -> &$type {
                &self.$field
            }
        })+
    };
}

pub(crate) use shared_field;
