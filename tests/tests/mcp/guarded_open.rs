//! A guarded call that outlasts its request, as a question or a task, is still one call.

use std::time::Duration;

use serde_json::{Value, json};
use toolroute::mcp::{Guarded, MemoryStore, Store};

use crate::client::{Client, Era, Reply};
use crate::guarded::book;
use crate::library::{Library, graph, rich_result};
use crate::shop::yes;

async fn client_of(server: &Guarded<Library>) -> Client {
    let extensions = json!({ "io.modelcontextprotocol/tasks": {} });
    let capabilities = json!({ "elicitation": {}, "extensions": extensions });
    Client::with_capabilities(server, Era::Handles, capabilities).await
}

/// A client whose `lend` of book 1 is open, and that response.
async fn lending(server: &Guarded<Library>, then: &str) -> (Client, Value) {
    let mut client = client_of(server).await;
    client.call("find", json!({})).await.ran();
    let response = client.call("lend", book(1, then)).await.0;
    (client, response)
}

async fn go_on(client: &mut Client, name: &str, id: u32) -> Reply {
    let answers = json!({ "card": { "action": "accept" } });
    let params = json!({ "name": name, "arguments": book(id, "ask"), "requestState": "card.1", "inputResponses": answers });
    Reply(client.request("tools/call", params).await)
}

#[tokio::test(start_paused = true)]
async fn the_servers_own_question_passes_and_its_answer_goes_on_with_the_same_call() {
    let library = Library::default();
    let (mut client, question) = lending(&Guarded::new(library.clone(), graph()), "ask").await;
    assert_eq!(question, json!({ "resultType": "input_required", "requestState": "card.1" }));
    client.call("renew", book(1, "")).await.broke("busy");
    go_on(&mut client, "lend", 2).await.broke("busy");
    assert_eq!(client.call("lend", book(1, "ask")).await.0, question);
    assert_eq!(library.calls().len(), 2);

    go_on(&mut client, "lend", 1).await.ran();
    assert_eq!(library.calls()[2]["inputResponses"]["card"]["action"], "accept");
    go_on(&mut client, "lend", 1).await.broke("max_calls");
    client.call("renew", book(1, "")).await.ran();
}

#[tokio::test(start_paused = true)]
async fn a_question_that_is_never_answered_lapses_as_interrupted() {
    let server = Guarded::new(Library::default(), graph()).answer_timeout(Duration::ZERO);
    let (mut client, _) = lending(&server, "ask").await;
    client.call("renew", book(1, "")).await.broke("requires");
    go_on(&mut client, "lend", 1).await.broke("max_calls").failed("interrupted");
}

#[tokio::test(start_paused = true)]
async fn approval_comes_before_the_servers_own_question_and_is_asked_once() {
    let library = Library::default();
    let mut client = client_of(&Guarded::new(library.clone(), graph())).await;
    // A state that looks like the server's own is no way past the approval.
    assert!(go_on(&mut client, "burn", 1).await.0["inputRequests"]["approve"].is_object());
    let approval = client.get_asked("burn", book(1, "ask")).await;
    for _ in 0..2 {
        assert_eq!(client.answer(&approval, yes()).await.0["requestState"], "card.1");
    }
    assert_eq!(library.calls(), [json!({ "name": "burn", "arguments": book(1, "ask") })]);
    go_on(&mut client, "burn", 1).await.ran();
}

#[tokio::test(start_paused = true)]
async fn a_task_holds_the_run_until_it_ends_and_counts_as_it_ended() {
    let done = |is_error| json!({ "status": "completed", "result": rich_result(is_error) });
    let broken = json!({ "status": "failed", "error": { "code": -32603, "message": "lost" } });
    // How it ends, and then whether `renew` may run, and whether `lend` may run again.
    for (end, expected) in [
        (done(false), [true, false]),
        (done(true), [false, true]),
        (broken, [false, false]),
        (json!({ "status": "cancelled" }), [false, false]),
        (Value::Null, [false, false]),
    ] {
        let library = Library::default();
        *library.task.lock().unwrap() = json!({});
        let server = Guarded::new(library.clone(), graph()).answer_timeout(Duration::ZERO);
        let (mut client, task) = lending(&server, "task").await;
        assert_eq!((&task["resultType"], &task["taskId"]), (&json!("task"), &json!("t1")));
        client.call("renew", book(1, "")).await.broke("busy");
        *library.task.lock().unwrap() = end.clone();
        for (tool, runs) in ["renew", "lend"].into_iter().zip(expected) {
            assert_eq!(
                client.call(tool, book(1, "")).await.0["isError"],
                !runs,
                "{tool} after {end}"
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_task_that_the_server_forgets_once_it_is_fetched_still_counts() {
    let library = Library::default();
    let (mut client, _) = lending(&Guarded::new(library.clone(), graph()), "task").await;
    let id = json!({ "taskId": "t1" });
    client.request("tasks/cancel", id.clone()).await;
    assert_eq!(library.task.lock().unwrap()["status"], "cancelled");
    *library.task.lock().unwrap() = json!({ "status": "completed", "result": rich_result(false) });
    let fetched = client.request("tasks/get", id.clone()).await;
    assert_eq!(fetched, client_of_bare(&library).await.request("tasks/get", id).await);
    *library.task.lock().unwrap() = Value::Null;
    client.call("renew", book(1, "")).await.ran();
}

async fn client_of_bare(library: &Library) -> Client {
    let capabilities = json!({ "extensions": { "io.modelcontextprotocol/tasks": {} } });
    Client::with_capabilities(library, Era::Handles, capabilities).await
}

#[tokio::test(start_paused = true)]
async fn a_stored_run_with_an_open_question_and_an_answered_approval_opens() {
    let (library, store) = (Library::default(), MemoryStore::default());
    let stored = include_str!("../../fixtures/mcp/v1/open_question.json");
    assert!(store.save("caller_%4cibrary_a", 1, stored, Duration::MAX).await.unwrap());
    let server = Guarded::new(library.clone(), graph()).store(store);
    let mut client = client_of(&server.run_per_caller(|_| Some("a".to_owned()))).await;

    let pause = &serde_json::from_str::<Value>(stored).unwrap()["saved"]["answered"]["pause"];
    let state = format!("toolroute:caller_%4cibrary_a.{pause}");
    let again = json!({ "name": "burn", "arguments": book(1, "ask"), "requestState": state });
    assert_eq!(client.request("tools/call", again).await["requestState"], "card.1");
    assert!(library.calls().is_empty());
    go_on(&mut client, "burn", 1).await.ran();
}
