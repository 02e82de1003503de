//! Streamable HTTP, through rmcp's service and without a socket.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::http::{Request, Response};
use rmcp::transport::streamable_http_server::session::local::LocalSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService};
use rmcp::{RoleServer, ServerHandler, service::RequestContext};
use serde_json::{Value, json};
use toolroute::mcp::{Guarded, MemoryStore};

use crate::client::{Reply, handshake, idle};
use crate::library::{Library, graph};
use crate::shop::{Probe, order};

type Service<S> = StreamableHttpService<S, LocalSessionManager>;

fn service<S: ServerHandler + Clone>(server: S, sessions: bool) -> Service<S> {
    let config = StreamableHttpServerConfig::default().with_legacy_session_mode(sessions);
    Service::new(move || Ok(server.clone()), Arc::default(), config)
}

async fn post(
    service: &Service<impl ServerHandler>,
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

async fn call(
    service: &Service<impl ServerHandler>,
    headers: &[(&str, &str)],
    params: Value,
) -> Reply {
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

fn user(request: &RequestContext<RoleServer>) -> Option<String> {
    let parts = request.extensions.get::<axum::http::request::Parts>()?;
    Some(parts.headers.get("x-user")?.to_str().ok()?.to_owned())
}

async fn call_as(
    service: &Service<impl ServerHandler>,
    user: &str,
    name: &str,
    arguments: Value,
) -> Reply {
    let mut params = params(name, arguments, &Value::Null);
    params["_meta"]["io.modelcontextprotocol/protocolVersion"] = "2026-07-28".into();
    let version = ("mcp-protocol-version", "2026-07-28");
    let headers = [version, ("mcp-method", "tools/call"), ("mcp-name", name), ("x-user", user)];
    call(service, &headers, params).await
}

#[tokio::test(start_paused = true)]
async fn a_callers_run_outlasts_requests_and_sessions() {
    let service = service(Probe::new().server().run_per_caller(user), true);
    call_as(&service, "a", "login", json!({})).await.ran();
    call_as(&service, "a", "charge", order("A")).await.ran();
    call_as(&service, "b", "charge", order("A")).await.broke("order");
    let opened = post(&service, &[], "initialize", handshake(&json!({}))).await;
    let session = ("mcp-session-id", opened.headers()["mcp-session-id"].to_str().unwrap());
    let charge = params("charge", order("A"), &Value::Null);
    call(&service, &[session, ("x-user", "a")], charge.clone()).await.broke("max_calls");
    call(&service, &[session, ("x-user", "b")], charge).await.broke("order");
}

#[tokio::test(start_paused = true)]
async fn a_guarded_server_that_cannot_tell_whose_run_it_is_refuses() {
    let library = Library::default();
    let service = service(Guarded::new(library.clone(), graph()), true);
    call_as(&service, "a", "find", json!({})).await.failed("must choose `run_per_caller`");
    assert!(library.calls().is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_server_that_is_built_for_each_request_refuses_and_one_built_around_another_does_not() {
    let build = || Guarded::new(Library::default(), graph()).run_per_caller(user);
    let config = StreamableHttpServerConfig::default;
    let throwaway = Service::new(move || Ok(build()), Arc::default(), config());
    call_as(&throwaway, "a", "find", json!({})).await.failed("built for this request alone");

    let shared = build();
    let service =
        Service::new(move || Ok(shared.around(Library::default())), Arc::default(), config());
    call_as(&service, "a", "find", json!({})).await.ran();
    call_as(&service, "a", "lend", json!({ "book": 1 })).await.ran();
    call_as(&service, "a", "lend", json!({ "book": 1 })).await.broke("max_calls");
}

#[tokio::test(start_paused = true)]
async fn an_idle_session_lasts_five_minutes_unless_rmcp_is_told_otherwise() {
    let day = Duration::from_secs(24 * 60 * 60);
    for (keep_alive, idle, status) in [(None, 299, 200), (None, 301, 404), (Some(day), 86_000, 200)]
    {
        let (mut sessions, server) = (LocalSessionManager::default(), Probe::new().server());
        sessions.session_config.keep_alive = keep_alive.or(sessions.session_config.keep_alive);
        let service = Service::new(move || Ok(server.clone()), sessions.into(), Default::default());
        let opened = post(&service, &[], "initialize", handshake(&json!({}))).await;
        let session = [("mcp-session-id", opened.headers()["mcp-session-id"].to_str().unwrap())];
        call(&service, &session, params("login", json!({}), &Value::Null)).await.ran();
        tokio::time::sleep(Duration::from_secs(idle)).await;
        let read = params("read", order("A"), &Value::Null);
        assert_eq!(post(&service, &session, "tools/call", read).await.status(), status, "{idle}");
    }
}
