//! Runs: hooks, pauses, turns and snapshots around the guard and the one place that starts a body.

#[cfg(any(feature = "rig", feature = "mcp"))]
mod adapters;
mod answer;
mod call;
mod core;
pub(crate) mod engine;
pub(crate) mod event;
pub(crate) mod flight;
mod group;
pub(crate) mod handle;
pub(crate) mod job;
pub(crate) mod mcp_result;
pub(crate) mod options;
pub(crate) mod outcome;
pub(crate) mod pause;
pub(crate) mod permit;
pub(crate) mod policy;
pub(crate) mod proposal;
mod record;
pub(crate) mod snapshot;
pub(crate) mod tool;
pub(crate) mod trace;
mod turn;
mod turns;
