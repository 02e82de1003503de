//! Serves `search`, `review` and `commit` over MCP. The tools only pretend: nothing is changed.
//!
//! ```text
//! cargo run --example mcp_server        # on stdio, with one run for the process
//! MCP_USERS=a:token-a,b:token-b cargo run --example mcp_server -- --http 127.0.0.1:8000   # one for each user
//! ```

mod transport;

use toolroute::{mcp::Server, router, tool};

use transport::{Runs, Setup};

const FILES: [&str; 4] = ["README.md", "src/lib.rs", "src/parser.rs", "tests/parser.rs"];

/// Find files whose path contains a query.
#[tool(next = [Review])]
async fn search(
    /// Text to look for.
    query: String,
) -> Vec<&'static str> {
    FILES.into_iter().filter(|path| path.contains(&query)).collect()
}

/// Review a diff.
#[tool(next = [Search, Commit])]
fn review(
    /// The change, as a unified diff.
    diff: String,
) -> Result<String, &'static str> {
    match diff.lines().count() {
        0 => Err("the diff is empty"),
        lines => Ok(format!("reviewed {lines} line(s): no objections")),
    }
}

/// Commit the change.
#[tool(next = [])]
async fn commit(
    /// The commit message.
    message: String,
) -> String {
    format!("committed: {message}")
}

router! {
    /// A careful coding agent.
    CodeReview {
        tools = [Search, Review, Commit],
        entry = [Search],
        ensure = [Review before Commit],
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (setup, server) = (Setup::read()?, Server::new(CodeReview));
    // A run that is bound cannot be swapped for a new one, whatever the model sends.
    let server = match setup.runs() {
        Runs::Process => server.run_per_process(),
        Runs::Caller => server.run_per_caller(transport::user),
        Runs::Handles => server,
    };
    setup.serve(server).await
}
