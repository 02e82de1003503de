//! MCP on stdio, as lines of JSON. The SDK's types would drop unknown fields and round long numbers.

pub mod lines;
pub mod listing;
pub mod message;
pub mod schema;
pub mod server;

use std::time::Duration;

/// Reads a time limit from the command line.
pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected a number of seconds above 0")
}
