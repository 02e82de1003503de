//! Streamable HTTP, through rmcp's service and without a socket.

use std::sync::Arc;

use axum::body::{Body, to_bytes};
use axum::http::{Request, Response};
use rmcp::transport::streamable_http_server::session::local::LocalSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService};
use serde_json::{Value, json};
use toolroute::mcp::{MemoryStore, Server};

use crate::client::{Reply, handshake, idle};
use crate::shop::{Probe, Shop, order};

type Service = StreamableHttpService<Server<Shop>, LocalSessionManager>;

fn service(server: Server<Shop>, sessions: bool) -> Service {
    let config = StreamableHttpServerConfig::default().with_legacy_session_mode(sessions);
    Service::new(move || Ok(server.clone()), Arc::default(), config)
}

async fn post(
    service: &Service,
    headers: &[(&str, &str)],
    method: &str,
    params: Value,
) -> Response<Body> {
    let mut request = Request::post("/")
        .header("host", "localhost")
        .header("accept", "application/json, text/event-stream")
        .header("content-type", "application/json");
    for (name, value) in headers {
        request = request.header(*name, *value);
    }
    let message = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params });
    service.handle(request.body(message.to_string()).unwrap()).await.map(Body::new)
}

async fn call(service: &Service, headers: &[(&str, &str)], params: Value) -> Reply {
    let body = post(service, headers, "tools/call", params).await.into_body();
    let body = String::from_utf8(to_bytes(body, usize::MAX).await.unwrap().into()).unwrap();
    let data = body.lines().filter_map(|line| line.strip_prefix("data: ")).next_back();
    Reply(serde_json::from_str::<Value>(data.expect(&body)).unwrap()["result"].take())
}

fn params(name: &str, mut arguments: Value, handle: &Value) -> Value {
    if !handle.is_null() {
        arguments["run_handle"] = handle.clone();
    }
    let meta = json!({ "io.modelcontextprotocol/clientCapabilities": { "elicitation": {} } });
    json!({ "name": name, "arguments": arguments, "_meta": meta })
}

#[tokio::test(start_paused = true)]
async fn an_older_client_without_a_session_gets_handles_and_cannot_be_asked() {
    let probe = Probe::new();
    let service = service(probe.server(), false);
    let old = [("mcp-protocol-version", "2025-11-25")];
    let login = call(&service, &old, params("login", json!({}), &Value::Null)).await.ran();
    let handle = &login.meta()["handle"];
    call(&service, &old, params("read", order("A"), handle)).await.ran();
    call(&service, &old, params("refund", order("A"), handle)).await.failed("nobody can be asked");
    assert_eq!(probe.starts("refund"), 0);
}

#[tokio::test(start_paused = true)]
async fn a_sessions_run_is_in_the_store_for_another_replica_to_find() {
    let (probe, store) = (Probe::new(), MemoryStore::default());
    let here = service(probe.server().store(store.clone()), true);
    let opened = post(&here, &[], "initialize", handshake(&json!({}))).await;
    let session = [("mcp-session-id", opened.headers()["mcp-session-id"].to_str().unwrap())];
    call(&here, &session, params("login", json!({}), &Value::Null)).await.ran();
    let charge = params("charge", order("A"), &Value::Null);
    call(&here, &session, charge.clone()).await.ran();
    let there = service(probe.server().store(store), false);
    call(&there, &session, charge).await.broke("max_calls");
}

#[tokio::test(start_paused = true)]
async fn a_request_whose_client_hangs_up_is_interrupted() {
    let probe = Probe::new();
    let service = service(probe.server(), true);
    let modern = async |name: &str, arguments: Value, handle: &Value| {
        let mut params = params(name, arguments, handle);
        params["_meta"]["io.modelcontextprotocol/protocolVersion"] = "2026-07-28".into();
        let version = ("mcp-protocol-version", "2026-07-28");
        call(&service, &[version, ("mcp-method", "tools/call"), ("mcp-name", name)], params).await
    };
    let login = modern("login", json!({}), &Value::Null).await.ran();
    let handle = &login.meta()["handle"];
    tokio::select! {
        reply = modern("charge", order("slow"), handle) => panic!("{reply:?}"),
        () = idle() => {}
    }
    modern("charge", order("slow"), handle).await.broke("max_calls").failed("interrupted");
    assert_eq!(probe.starts("charge"), 1);
}
