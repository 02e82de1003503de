//! Guards the tools of a [rig](https://docs.rs/rig-agent/0.44) 0.44 agent.
//!
//! [`router`](WithRouter::router) on the agent's builder is all that a single prompt needs. Each
//! prompt gets a run of its own, whether it is awaited or streamed.
//!
//! ```
//! use rig_agent::{Agent, AgentBuilder};
//! use toolroute::rig::WithRouter;
//! use toolroute::{router, tool};
//!
//! /// Review a diff.
//! #[tool(next = [Commit])]
//! fn review(diff: String) -> usize { diff.lines().count() }
//!
//! /// Commit the change.
//! #[tool(next = [])]
//! fn commit(message: String) -> String { message }
//!
//! router! { CodeReview { tools = [Review, Commit] } }
//!
//! fn reviewer(builder: AgentBuilder) -> Agent {
//!     builder.router(CodeReview).build()
//! }
//! ```
//!
//! Neighbouring `read_only` calls run at the same time if the prompt sets rig's `tool_concurrency`
//! above 1. Leave it at 1 if a hook of yours stops prompts from a tool event: rig does not report
//! that stop to other hooks, so the calls behind it would still run, or wait for ever.
//!
//! A [`Conversation`] keeps one run over many prompts, saves it and answers its pauses. [`Stop`]
//! tells why toolroute ended a prompt, and [`Routing`] holds an agent's settings.

mod attempts;
mod builder;
mod calls;
mod conversation;
mod fit;
mod history;
mod hooks;
mod keeping;
mod lending;
mod names;
mod offer;
mod prompt;
mod queue;
mod routing;
mod shared;
mod stand_in;
mod stop;
mod together;

pub use builder::WithRouter;
pub use conversation::Conversation;
pub use routing::Routing;
pub use stop::Stop;
