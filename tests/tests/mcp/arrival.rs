//! Calls that are sent without waiting are judged in the order in which they arrive.

use std::sync::{Arc, Mutex};

use rmcp::ServiceExt;
use serde_json::json;
use tokio::io::{DuplexStream, duplex};
use toolroute::mcp::{Guarded, Server, in_order};
use toolroute::{router, tool};

use crate::client::{Client, Era};
use crate::library::{Library, graph};

const CALLS: u64 = 200;

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u64>>>);

#[tool(next = any)]
fn note(#[state] log: &Log, number: u64) {
    log.0.lock().unwrap().push(number);
}

router! { Notes { tools = [Note], state = Log } }

async fn burst(pipe: DuplexStream, era: Era, tool: &str) {
    let mut client = Client::over(pipe, era, json!({})).await;
    // With handles, this one begins the run.
    client.call(tool, json!({ "number": 0 })).await.ran();
    let mut ids = Vec::new();
    for number in 1..CALLS {
        ids.push(client.start(tool, json!({ "number": number })).await);
    }
    for id in ids {
        client.finish(id).await.ran();
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn a_router_takes_them_in_order() {
    for era in [Era::Connection, Era::Handles] {
        let (log, (ours, theirs)) = (Log::default(), duplex(1 << 20));
        let server = Server::with_state(Notes, log.clone());
        tokio::spawn(async { server.serve(theirs).await.unwrap().waiting().await });
        burst(ours, era, "note").await;
        assert_eq!(*log.0.lock().unwrap(), Vec::from_iter(0..CALLS));
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn a_guarded_server_takes_them_in_order_also_inside_another_handler() {
    for era in [Era::Connection, Era::Handles] {
        let (library, (ours, theirs)) = (Library::default(), duplex(1 << 20));
        let server = Box::new(Guarded::new(library.clone(), graph()));
        tokio::spawn(async { server.serve(in_order(theirs)).await.unwrap().waiting().await });
        burst(ours, era, "find").await;
        let numbers = library.calls().into_iter().map(|call| call["arguments"]["number"].as_u64());
        assert_eq!(Vec::from_iter(numbers.flatten()), Vec::from_iter(0..CALLS));
    }
}

/// With one worker, tokio always runs the newest task first, and no thread can be held up.
#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn under_rmcps_own_serve_they_go_by_the_order_of_its_tasks() {
    let log = Log::default();
    let mut client = Client::new(&Server::with_state(Notes, log.clone()), Era::Connection).await;
    for pair in 0..CALLS / 2 {
        let first = client.start("note", json!({ "number": 2 * pair })).await;
        let second = client.start("note", json!({ "number": 2 * pair + 1 })).await;
        client.finish(first).await.ran();
        client.finish(second).await.ran();
    }
    assert_eq!(*log.0.lock().unwrap(), Vec::from_iter(0..CALLS));
}
