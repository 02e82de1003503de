//! Serves on stdio, or on streamable HTTP if the command line asks for that.

use std::error::Error;
use std::sync::Arc;

use rmcp::ServiceExt;
use rmcp::transport::streamable_http_server::session::local::LocalSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService, stdio};
use toolroute::{Router, mcp::Server};

pub async fn serve(server: Server<impl Router>) -> Result<(), Box<dyn Error>> {
    match std::env::args().skip(1).collect::<Vec<_>>().as_slice() {
        [] => drop(server.serve(stdio()).await?.waiting().await?),
        [flag, address] if flag == "--http" => serve_http(server, address).await?,
        _ => return Err("expected no arguments, or --http ADDRESS:PORT".into()),
    }
    Ok(())
}

async fn serve_http(server: Server<impl Router>, address: &str) -> std::io::Result<()> {
    // rmcp asks for a handler for each session or request. Clones share their runs.
    let service = StreamableHttpService::new(
        move || Ok(server.clone()),
        Arc::new(LocalSessionManager::default()),
        StreamableHttpServerConfig::default(),
    );
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("http://{}/mcp", listener.local_addr()?);
    axum::serve(listener, axum::Router::new().route_service("/mcp", service)).await
}
