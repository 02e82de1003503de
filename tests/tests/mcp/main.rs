//! The MCP server, as a client sees it on the wire.
//!
//! Tests run on tokio's paused clock: a wait takes no real time, and ends only once all else is idle.
#![cfg(feature = "mcp")]

/// Runs each scenario, a function of an `Era`, once on each side of protocol 2026-07-28.
macro_rules! in_both_eras {
    ($(async fn $name:ident($era:ident) $body:block)*) => {$(
        mod $name {
            use super::*;

            async fn scenario($era: Era) $body

            #[tokio::test(start_paused = true)]
            async fn on_a_connection() {
                scenario(Era::Connection).await;
            }

            #[tokio::test(start_paused = true)]
            async fn with_handles() {
                scenario(Era::Handles).await;
            }
        }
    )*};
}

mod approval;
mod arrival;
mod binding;
mod client;
mod content;
mod guard;
mod guarded;
mod guarded_open;
mod handles;
mod http;
mod library;
mod listing;
mod progress;
mod racing;
mod rules;
mod shop;
mod store;
