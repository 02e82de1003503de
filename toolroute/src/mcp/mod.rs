//! Guards tools that are served over the Model Context Protocol, with [rmcp] 3.
//!
//! [`Server`] serves a router, and [`Guarded`] puts a [`Graph`](crate::Graph) around a server that you
//! already have. Both are an [`rmcp::ServerHandler`], so they fit any of rmcp's transports.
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
//! let server = Server::new(CodeReview).run_per_process();
//! // server.serve(rmcp::transport::stdio()).await?.waiting().await?;
//! ```
//!
//! Rules hold within a run, so say whose the run is: [`Server::run_per_process`] on stdio, and
//! [`Server::run_per_caller`] over HTTP. Otherwise a client of protocol 2026-07-28 names its run by
//! the argument `run_handle`, and a model that leaves that out begins a new run, with fresh limits.

mod address;
mod approval;
mod arrival;
mod backend;
mod catalog;
mod describe;
mod drive;
mod exchange;
mod forward;
mod guarded;
mod handle;
mod handler;
mod host;
mod lease;
mod output;
mod progress;
mod record;
mod reply;
mod request;
mod routed;
mod server;
mod store;
mod token;
mod wrapped;

pub use arrival::in_order;
pub use backend::Caller;
pub use guarded::Guarded;
pub use server::{Server, ToolsOnly};
pub use store::{MemoryStore, Store};
