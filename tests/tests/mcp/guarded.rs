//! An existing server is guarded as it is.

use serde_json::{Value, json};
use toolroute::mcp::Guarded;

use crate::client::{Client, Era};
use crate::library::{Library, graph, the_rest};
use crate::shop::yes;

pub fn book(id: u32, then: &str) -> Value {
    json!({ "book": id, "then": then })
}

async fn guarded(era: Era) -> (Library, Client) {
    let library = Library::default();
    let client = Client::new(&Guarded::new(library.clone(), graph()), era).await;
    (library, client)
}

in_both_eras! {
    async fn all_that_is_allowed_is_the_same_with_the_guard_and_without(era) {
        let (guarded_library, through) = guarded(era).await;
        let direct_library = Library::default();
        let mut seen = Vec::new();
        for mut client in [through, Client::new(&direct_library, era).await] {
            let mut responses = the_rest(&mut client).await;
            responses.push(client.greeting.clone());
            for (method, params) in [
                ("tools/list", json!({})),
                ("tools/list", json!({ "cursor": "bad" })),
                ("tools/call", json!({ "name": "find" })),
                ("tools/call", json!({ "name": "lend", "arguments": book(1, "fail") })),
                ("tools/call", json!({ "name": "lend", "arguments": book(1, "error") })),
                ("tools/call", json!({ "name": "lend", "arguments": book(1, "") })),
            ] {
                let id = client.send(method, params).await;
                responses.push(client.response(id).await);
            }
            seen.push(responses);
        }
        assert_eq!(seen[0], seen[1]);
        assert_eq!((guarded_library.calls().len(), guarded_library.calls()), (4, direct_library.calls()));
        assert_eq!(*guarded_library.notices.lock().unwrap(), *direct_library.notices.lock().unwrap());
    }

    async fn a_refused_call_never_arrives_and_only_a_success_unlocks(era) {
        let (library, mut client) = guarded(era).await;
        client.call("lend", book(1, "")).await.broke("requires");
        assert!(library.calls().is_empty());
        client.call("find", book(1, "fail")).await.failed("a cover");
        let id = client.start("find", book(1, "error")).await;
        assert_eq!(client.response(id).await["error"]["message"], "the shelf fell");
        client.call("find", book(1, "panic")).await.failed("It may have had its effect");
        client.call("lend", book(1, "")).await.broke("requires");
        client.call("find", json!({})).await.ran();
        client.call("lend", book(1, "")).await.ran();
        client.call("lend", book(1, "")).await.broke("max_calls");
        assert_eq!(library.calls().len(), 5);
    }

    async fn a_tool_that_the_graph_lacks_is_neither_listed_nor_run(era) {
        let (library, mut client) = guarded(era).await;
        let page = client.request("tools/list", json!({ "cursor": "more" })).await;
        assert_eq!(Vec::from_iter(page["tools"].as_array().unwrap().iter().map(|it| &it["name"])), ["lend", "renew"]);
        client.call("shred", json!({})).await.failed("was not run");
        let id = client.send("tools/call", json!({ "name": "shred", "arguments": "{}" })).await;
        assert_eq!(client.response(id).await["error"]["code"], -32602);
        assert!(library.calls().is_empty());
    }

    async fn calls_are_mended_and_bounded_by_the_servers_own_schemas(era) {
        let (library, mut client) = guarded(era).await;
        client.call("find", json!({})).await.ran();
        client.call("functions.lend", json!({ "book": "3" })).await.ran();
        assert_eq!(library.calls()[1], json!({ "name": "lend", "arguments": { "book": 3 } }));
        client.call("lend", json!({ "book": 3.0 })).await.broke("max_calls");
        client.call("lend", json!({ "book": 101 })).await.failed("100");
        assert_eq!(library.calls().len(), 2);
    }

    async fn else_approval_shows_the_broken_rule_and_rules_read_the_structured_result(era) {
        let (library, mut client) = guarded(era).await;
        client.call("find", json!({})).await.ran();
        client.call("burn", json!({ "book": 7 })).await.ran();
        let question = client.get_asked("burn", json!({ "book": "8" })).await;
        let message = question.request["params"]["message"].as_str().unwrap();
        let shown = "Run `burn` with these arguments?\n{\"book\":8}\nIt breaks its `requires` rule: first call `find`";
        assert!(message.starts_with(shown), "{message}");
        client.answer(&question, json!({ "action": "decline" })).await.broke("approval");
        assert_eq!(library.calls().len(), 2);
        let question = client.get_asked("burn", json!({ "book": "8" })).await;
        assert_eq!(client.answer(&question, yes()).await.ran().text(), "a cover");
        assert_eq!(library.calls()[2..], [json!({ "name": "burn", "arguments": { "book": 8 } })]);
    }

    async fn a_client_without_forms_gets_no_approval(era) {
        let library = Library::default();
        let server = Guarded::new(library.clone(), graph());
        Client::with_capabilities(&server, era, json!({})).await.call_unasked("burn", book(1, "")).await;
        assert!(library.calls().is_empty());
    }

    async fn a_cancelled_call_may_clean_up_and_counts_as_interrupted(era) {
        let (library, mut client) = guarded(era).await;
        client.call("find", json!({})).await.ran();
        for (id, then) in [(1, "stop"), (2, "hang")] {
            let call = client.start("lend", book(id, then)).await;
            crate::client::idle().await;
            client.cancel(call).await;
            client.call("lend", book(id, "")).await.broke("max_calls").failed("interrupted");
            client.call("renew", book(id, "")).await.broke("requires");
        }
        assert!(library.notices.lock().unwrap().join(", ").ends_with("cancelled, cleaned up, cancelled"));
    }

    async fn descriptions_state_the_rules_on_request(era) {
        let server = Guarded::new(Library::default(), graph()).describe_rules(true);
        let burn = Client::new(&server, era).await.tools().await.remove(1);
        let text = burn["description"].as_str().unwrap();
        assert!(text.starts_with("Does it.\n\nOrder: ") && text.contains("success of `find`"), "{text}");
    }
}
