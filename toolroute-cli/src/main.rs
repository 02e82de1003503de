//! The `toolroute` command: checks a policy, audits logs against it, and guards an MCP server with it.

mod audit;
mod draw;
mod failure;
mod init;
mod journal;
mod json;
mod mcp;
mod policy;
mod proxy;
mod text;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use crate::failure::{Failure, count, print};
use crate::policy::Policy;

/// Keeps an agent's tool calls in order, by the rules in a policy file
#[derive(Parser)]
#[command(
    name = "toolroute",
    version,
    after_help = "\
Example:
  toolroute init -- mcp-server-git > git.toml
  toolroute check git.toml
  toolroute proxy git.toml -- mcp-server-git

Exit status: 0, or 1 when the policy or a log breaks a rule, or 2 when something could not be
read or started."
)]
enum Command {
    /// Report the mistakes in a policy
    #[command(after_help = "Example:\n  toolroute check files.toml")]
    Check {
        /// The policy file
        policy: PathBuf,
    },
    /// Draw a policy
    #[command(
        after_help = "Example:\n  toolroute graph files.toml --format dot | dot -Tsvg > files.svg"
    )]
    Graph {
        /// The policy file
        policy: PathBuf,
        /// The kind of drawing
        #[arg(long, value_enum, default_value = "text")]
        format: draw::Format,
    },
    /// Replay recorded conversations against a policy
    #[command(after_help = "Example:\n  toolroute audit retail.toml monday.jsonl tuesday.jsonl")]
    Audit(audit::Arguments),
    /// Print a first policy from an MCP server's tools
    #[command(
        after_help = "Example:\n  toolroute init -- mcp-server-filesystem ~/notes > files.toml"
    )]
    Init(init::Arguments),
    /// Serve an MCP server on stdio, guarded by a policy
    #[command(
        after_help = "Example:\n  toolroute proxy files.toml --warn --log calls.jsonl -- mcp-server-filesystem ~/notes"
    )]
    Proxy(proxy::Arguments),
    /// Print the JSON Schema of policy files, for an editor
    #[command(after_help = "\
Example:
  toolroute schema > policy.schema.json

Then begin the policy with the line `#:schema ./policy.schema.json`.")]
    Schema,
}

fn run(command: Command) -> Result<ExitCode, Failure> {
    match command {
        Command::Check { policy: path } => {
            let tools = count(Policy::load(&path)?.tools.len(), "tool");
            print(&format!("{}: {tools}, no mistakes", path.display()))
        }
        Command::Graph { policy, format } => print(&draw::draw(&Policy::load(&policy)?, format)),
        Command::Audit(arguments) => audit::run(&arguments),
        Command::Init(arguments) => init::run(&arguments),
        Command::Proxy(arguments) => proxy::run(&arguments),
        Command::Schema => print(include_str!("../policy.schema.json")),
    }
}

fn main() -> ExitCode {
    run(Command::parse()).unwrap_or_else(|failure| failure.report())
}
