//! The behaviour of graphs, the guard and runs, seen through the public API.

mod arguments;
mod audits;
mod coding;
mod crashes;
mod doubt;
mod graphs;
mod history;
mod hooks;
mod keys;
mod offers;
mod order;
mod pauses;
mod proofs;
mod property;
mod replicas;
mod shop;
mod snapshots;
mod spellings;
mod support;
mod together;
mod tools;
mod upgrades;
mod wire_names;
