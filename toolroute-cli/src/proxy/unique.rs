//! Names for the run and for the proxy's own requests.

use std::hash::{BuildHasher, RandomState};
use std::time::SystemTime;

/// A name that no other process is likely to have made.
pub fn unique_name() -> String {
    format!("{:016x}", RandomState::new().hash_one((SystemTime::now(), std::process::id())))
}
