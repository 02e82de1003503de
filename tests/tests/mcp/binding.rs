//! A run that is bound to the process or to a caller cannot be dodged, or reached by another.

use rmcp::service::RequestContext;
use rmcp::{RoleServer, ServerHandler};
use serde_json::json;
use toolroute::mcp::{Guarded, MemoryStore, Server};
use toolroute::{router, tool};

use crate::client::{Client, Era};
use crate::library::{Library, graph};
use crate::shop::{Probe, logged_in, order, yes};

fn user(request: &RequestContext<RoleServer>) -> Option<String> {
    let name = request.meta.get("user")?.as_str()?;
    assert_ne!(name, "cursed");
    Some(name.to_owned())
}

async fn client_of(user: &str, server: &(impl ServerHandler + Clone), era: Era) -> Client {
    let mut client = Client::new(server, era).await;
    client.user = Some(user.to_owned());
    client
}

in_both_eras! {
    async fn no_new_connection_or_protocol_resets_the_run_of_a_process(era) {
        let probe = Probe::new();
        let server = probe.server().run_per_process();
        let mut client = logged_in(&server, era).await;
        let reply = client.call("charge", order("A")).await.ran();
        let shown = json!([client.tools().await, client.greeting, reply.0]);
        assert!(!shown.to_string().contains("run_handle"), "{shown}");
        for era in [Era::Connection, Era::Handles] {
            let mut client = Client::new(&server, era).await;
            client.call("charge", order("A")).await.broke("max_calls");
            client.handle = Some(format!("run_{}", "0".repeat(32)));
            client.call("charge", order("A")).await.failed("unknown field `run_handle`");
        }
        assert_eq!(probe.starts("charge"), 1);
    }

    async fn ending_a_bound_run_begins_no_other(era) {
        let server = Probe::new().server().run_per_process();
        let mut client = logged_in(&server, era).await;
        client.call("audit", json!({})).await.ran();
        client.call("leave", json!({})).await.ran();
        let mut again = Client::new(&server, era).await;
        again.call("login", json!({})).await.broke("order").noted("over. Stop, and tell the user");
    }

    async fn each_caller_has_one_run_on_every_replica(era) {
        let (probe, store) = (Probe::new(), MemoryStore::default());
        let replica = || probe.server().run_per_caller(user).store(store.clone());
        // Names that a careless key would confuse.
        for name in ["a b", "a%20b", "A b", "a_b", "é"] {
            let mut client = client_of(name, &replica(), era).await;
            client.call("charge", order("A")).await.broke("order");
            client.call("login", json!({})).await.ran();
            client.call("charge", order("A")).await.ran();
            client_of(name, &replica(), era).await.call("charge", order("A")).await.broke("max_calls");
        }
    }

    async fn a_caller_who_cannot_be_named_is_refused(era) {
        let server = Probe::new().server().run_per_caller(user);
        Client::new(&server, era).await.call("login", json!({})).await.failed("who is calling");
        for (name, why) in [("", "who is calling"), ("cursed", "who is calling"), (&"x".repeat(300), "too long")] {
            client_of(name, &server, era).await.call("login", json!({})).await.failed(why);
        }
    }

    async fn two_routers_keep_one_callers_runs_apart_in_one_store(era) {
        #[tool(next = any)]
        fn ping() {}
        router! { Other { tools = [Ping] } }

        let store = MemoryStore::default();
        let shop = Probe::new().server().run_per_caller(user).store(store.clone());
        client_of("a", &shop, era).await.call("login", json!({})).await.ran();
        let other = Server::new(Other).run_per_caller(user).store(store);
        client_of("a", &other, era).await.call("ping", json!({})).await.ran();
    }
}

#[tokio::test(start_paused = true)]
async fn a_pending_approval_is_useless_to_another_caller() {
    let probe = Probe::new();
    let server = probe.server().run_per_caller(user);
    let mut asked = Vec::new();
    for name in ["a.1", "b.2"] {
        let mut client = client_of(name, &server, Era::Handles).await;
        client.call("login", json!({})).await.ran();
        client.call("read", order("A")).await.ran();
        asked.push((client.get_asked("refund", order("A")).await, client));
    }
    let [(question, owner), (_, other)] = &mut asked[..] else { unreachable!() };
    other.answer(question, yes()).await.failed("given for another call");
    assert_eq!(probe.starts("refund"), 0);
    owner.answer(question, yes()).await.ran();
    other.answer(question, yes()).await.failed("given for another call");
    assert_eq!(probe.starts("refund"), 1);
}

#[tokio::test(start_paused = true)]
async fn a_pending_approval_of_a_guarded_server_is_useless_to_another_caller() {
    let library = Library::default();
    let server = Guarded::new(library.clone(), graph()).run_per_caller(user);
    let mut owner = client_of("a", &server, Era::Handles).await;
    let question = owner.get_asked("burn", json!({ "book": 1 })).await;
    let mut other = client_of("b", &server, Era::Handles).await;
    other.get_asked("burn", json!({ "book": 1 })).await;
    other.answer(&question, yes()).await.failed("given for another call");
    assert!(library.calls().is_empty());
    owner.answer(&question, yes()).await.ran();
}

#[tokio::test(start_paused = true)]
async fn a_callers_handle_and_its_approval_are_useless_to_another() {
    let probe = Probe::new();
    let server = probe.server().handles_per_caller(user);
    let mut owner = client_of("a", &server, Era::Handles).await;
    owner.call("login", json!({})).await.ran();
    owner.call("read", order("A")).await.ran();
    let mut question = owner.get_asked("refund", order("A")).await;

    let mut other = client_of("b", &server, Era::Handles).await;
    other.handle = owner.handle.clone();
    other.call("read", order("A")).await.failed("unknown or has expired");
    other.answer(&question, yes()).await.failed("unknown or has expired");
    question.params["arguments"] = order("A");
    other.answer(&question, yes()).await.failed("unknown or has expired");
    assert_eq!(probe.starts("refund"), 0);
    owner.answer(&question, yes()).await.ran();
}

#[tokio::test(start_paused = true)]
async fn a_narrowed_list_follows_a_bound_run_whichever_way_it_moved() {
    let server = Probe::new().server().run_per_process().narrow_tools(true);
    let mut connected = Client::new(&server, Era::Connection).await;
    assert_eq!(connected.tools().await.len(), 2);
    let mut stateless = logged_in(&server, Era::Handles).await;
    assert_eq!((connected.tools().await.len(), stateless.tools().await.len()), (5, 9));
    assert!(stateless.inbox.is_empty());
}
