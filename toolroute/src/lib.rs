//! Keeps an LLM agent's tool calls in order.

#[path = "guard/call.rs"]
mod call;
pub use call::Call;
