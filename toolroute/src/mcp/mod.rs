//! Serves a router over the Model Context Protocol, with [rmcp] 3.
//!
//! [`Server`] is an [`rmcp::ServerHandler`], so it fits any of rmcp's transports.
//!
//! ```
//! use toolroute::{mcp::Server, router, tool};
//!
//! /// Review a diff.
//! #[tool(next = [Commit])]
//! fn review(diff: String) -> usize { diff.len() }
//!
//! /// Commit the change.
//! #[tool(next = [])]
//! fn commit(message: String) {}
//!
//! router! { CodeReview { tools = [Review, Commit] } }
//!
//! let server = Server::new(CodeReview);
//! // server.serve(rmcp::transport::stdio()).await?.waiting().await?;
//! ```
//!
//! Up to protocol 2025-11-25 each connection has a run. Protocol 2026-07-28 has no connections: the
//! first call begins a run, and its result gives a handle, which later calls pass as the argument
//! `run_handle`. A client can always begin a new run, so limits such as `max_calls` are per run.

mod address;
mod approval;
mod catalog;
mod describe;
mod exchange;
mod handler;
mod lease;
mod progress;
mod reply;
mod server;
mod store;
mod token;

pub use server::{Caller, Server};
pub use store::{MemoryStore, Store};
