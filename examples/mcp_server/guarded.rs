//! Guards an rmcp server as it is: a page must be read before each write to it, and the user is
//! asked about every write after the second.
//!
//! `cargo run --example mcp_server_guarded`, with the same arguments as `mcp_server`.

mod notes;
mod transport;

use toolroute::{Graph, mcp::Guarded};

use notes::Notes;
use transport::{Runs, Setup};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let setup = Setup::read()?;
    let graph = Graph::builder("Notes")
        .tool_any("read")
        .tool_any("write")
        .requires("write", "read(page) since write(page)")
        .max_calls("write", "2 else approval")
        .build()?;
    let server = Guarded::new(Notes::default(), graph);
    let server = match setup.runs() {
        Runs::Process => server.run_per_process(),
        Runs::Caller => server.run_per_caller(transport::user),
        Runs::Handles => return Err("a guarded server gives out no handles".into()),
    };
    setup.serve(server).await
}
