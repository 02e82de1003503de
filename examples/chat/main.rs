//! A shop's support chat on axum, rig and SQLite, speaking the Vercel AI SDK's UI message stream.
//!
//! `cargo run --example chat` needs no key: the model is scripted and the shop is seeded. For a real
//! model, add `-- --base-url URL --model NAME` and set `CHAT_API_KEY`. `docs/cookbook.md` is the guide.
//!
//! Nobody signs in here: an email address names the customer, and whoever knows a chat's id may
//! read it and approve its refunds. A real shop takes both from its sessions.

mod answer;
mod api;
mod feed;
mod scripted;
mod shop;
mod store;
mod stream;
#[cfg(test)]
mod tests;
mod view;

use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use clap::Parser;
use rig_agent::{Agent, AgentBuilder};
use rig_core::providers::openai::OpenAIConfig;
use tokio::net::TcpListener;
use toolroute::rig::WithRouter;

use crate::shop::{Shop, Support};

const PREAMBLE: &str = "You are the support agent of a coffee equipment shop. Answer briefly, in \
    plain text. Take facts from the help articles, and name the article that you used. Ask for the \
    customer's email address before you look at an order. Amounts are in US cents.";

/// A shop's support chat, on loopback.
#[derive(Parser)]
struct Args {
    /// 0 takes any free port.
    #[arg(long, default_value_t = 3000)]
    port: u16,
    /// The SQLite file, seeded when new [default: chat-PORT.db beside the program]
    #[arg(long)]
    db: Option<PathBuf>,
    /// An OpenAI-compatible API to use in place of the scripted model.
    #[arg(long, env = "CHAT_BASE_URL", requires = "model")]
    base_url: Option<String>,
    /// The model to ask for there.
    #[arg(long, env = "CHAT_MODEL", requires = "base_url")]
    model: Option<String>,
    /// Its key, if it needs one.
    #[arg(long, env = "CHAT_API_KEY", hide_env_values = true)]
    api_key: Option<String>,
    /// How long an answer goes on once no client follows it.
    #[arg(long, default_value_t = 10_000)]
    grace_ms: u64,
    /// How long the simulated bank takes, before a refund is booked.
    #[arg(long, default_value_t = 1200)]
    bank_ms: u64,
    /// How long the simulated receipt takes, after a refund is booked.
    #[arg(long, default_value_t = 1200)]
    receipt_ms: u64,
}

fn agent(args: &Args) -> Agent {
    let builder = match args.base_url.as_ref().zip(args.model.as_ref()) {
        Some((url, model)) => {
            let config = OpenAIConfig::new(args.api_key.clone().unwrap_or_default());
            AgentBuilder::new(config.with_base_url(url).client().chat(model))
        }
        None => AgentBuilder::new(scripted::model()),
    };
    builder.preamble(PREAMBLE).router(Support).build()
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, args.port)).await;
    let listener = listener.with_context(|| format!("cannot listen on port {}", args.port))?;
    let address = listener.local_addr()?;
    let path = match &args.db {
        Some(path) => path.clone(),
        None => std::env::current_exe()?.with_file_name(format!("chat-{}.db", address.port())),
    };
    let [bank, receipt, grace] =
        [args.bank_ms, args.receipt_ms, args.grace_ms].map(Duration::from_millis);
    let shop = Shop::open(&path, bank, receipt).with_context(|| format!("cannot open {path:?}"))?;
    println!("Open http://{address}");
    println!("Model: {}", args.model.as_deref().unwrap_or("scripted"));
    println!("Data:  {} (delete it to start afresh)", path.display());
    Ok(axum::serve(listener, api::routes(agent(&args), shop, grace)).await?)
}
