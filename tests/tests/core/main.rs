//! The behaviour of graphs, the guard and runs, seen through the public API.

mod arguments;
mod audits;
mod coding;
mod graphs;
mod history;
mod hooks;
mod keys;
mod order;
mod pauses;
mod proofs;
mod property;
mod shop;
mod snapshots;
mod support;
mod tools;
mod upgrades;
