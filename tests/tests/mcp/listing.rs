//! What the server says about itself and its tools.

use rmcp::model::Implementation;
use serde_json::json;
use toolroute::{mcp::Server, router, tool};

use crate::client::{Client, Era, idle};
use crate::shop::{Probe, logged_in, order};

async fn names(client: &mut Client) -> Vec<String> {
    client.tools().await.iter().map(|tool| tool["name"].as_str().unwrap().to_owned()).collect()
}

/// Takes the `list_changed` notifications out of the inbox, and counts them.
fn changes(client: &mut Client) -> usize {
    let inbox = client.inbox.drain(..);
    inbox.filter(|message| message["method"] == "notifications/tools/list_changed").count()
}

#[tokio::test(start_paused = true)]
async fn descriptions_state_every_rule() {
    let tools = Client::new(&Probe::new().server(), Era::Connection).await.tools().await;
    let texts: Vec<_> = tools.iter().map(|tool| tool["description"].as_str().unwrap()).collect();
    let after =
        "Order: Call it only straight after `login`, `read`, `charge`, `refund`, `sign` or `ship`.";
    let audit = "`audit` must succeed before the run ends or you give your final answer.";
    let expected = [
        "Log in.\n\nOrder: Call it first, or straight after `read`, `charge`, `refund`, `sign` or \
         `ship`. After it comes `read`, `charge`, `refund`, `sign`, `pack` or `leave`."
            .to_owned(),
        format!("{after} Any tool may follow it. Its result may rule some of those out."),
        format!(
            "{after} It is refused after `refund` with the same `order_id`. It may succeed at most \
             once for each `order_id`. Any tool may follow it."
        ),
        format!(
            "{after} It needs an earlier success of `read` with the same `order_id` or `ship` with \
             the same `order_id`. It may succeed at most once for each `order_id`. The user is \
             asked to approve each call. Any tool may follow it."
        ),
        format!(
            "{after} It may succeed at most once. Any tool may follow it. This server cannot run \
             it, and refuses every call."
        ),
        format!(
            "Only its edges keep it from running twice in a row.\n\n{after} After it comes `ship`."
        ),
        "Order: Call it only straight after `read`, `charge`, `refund`, `sign`, `pack` or `ship`. \
         Any tool may follow it."
            .to_owned(),
        format!(
            "Order: Call it at any point until the run ends; it does not count as a step. {audit}"
        ),
        format!("{after} Its success ends the run. {audit}"),
    ];
    assert_eq!(texts, expected);
}

in_both_eras! {
    async fn the_list_is_fixed_by_default(era) {
        let mut client = Client::new(&Probe::new().server(), era).await;
        assert_eq!(client.greeting["capabilities"]["tools"]["listChanged"], false);
        let before = client.tools().await;
        client.call("login", json!({})).await.ran();
        assert_eq!((before.len(), client.tools().await), (9, before.clone()));
        assert_eq!(changes(&mut client), 0);
        let has_handle = before[0]["inputSchema"]["properties"]["run_handle"].is_object();
        assert_eq!(has_handle, era == Era::Handles);
    }

    async fn only_a_read_only_tool_is_listed_with_the_hint(era) {
        #[tool(next = any, read_only)]
        fn look() {}
        #[tool(next = any)]
        fn change() {}
        router! { Files { tools = [Look, Change] } }

        let tools = Client::new(&Server::new(Files), era).await.tools().await;
        let hints: Vec<_> = tools.iter().map(|tool| json!([tool["name"], tool["annotations"]])).collect();
        assert_eq!(hints, [json!(["look", { "readOnlyHint": true }]), json!(["change", null])]);
    }

    async fn a_cursor_that_was_never_given_out_is_a_protocol_error(era) {
        let mut client = Client::new(&Probe::new().server(), era).await;
        let id = client.send("tools/list", json!({ "cursor": "2" })).await;
        assert_eq!(client.response(id).await["error"]["code"], -32602);
    }

    async fn without_a_handshake_each_result_names_the_server(era) {
        let server = Probe::new().server().info(Implementation::new("till", "2"));
        let mut client = logged_in(&server, era).await;
        let mut results = vec![client.request("tools/list", json!({})).await];
        results.push(client.call("read", order("A")).await.ran().0);
        results.push(client.call("ship", json!({})).await.failed("").0);
        if era == Era::Handles {
            results.push(client.call("refund", order("A")).await.0);
            client.handle = Some("unknown".to_owned());
            results.push(client.call("read", order("A")).await.failed("unknown").0);
        }
        let info = (era == Era::Handles).then(|| json!({ "name": "till", "version": "2" }));
        for result in results {
            assert_eq!(result["_meta"].get("io.modelcontextprotocol/serverInfo"), info.as_ref());
        }
    }

    async fn the_greeting_has_the_users_words_and_then_the_order(era) {
        let server = Probe::new().server().info(Implementation::new("till", "2")).instructions("Be kind.");
        let greeting = Client::new(&server, era).await.greeting;
        let text = greeting["instructions"].as_str().unwrap();
        assert!(text.starts_with("Be kind.\nThese tools must be called in the order"), "{text}");
        assert!(text.contains("`audit` must succeed"), "{text}");
        assert_eq!(text.contains("Leave `run_handle` out of the first call"), era == Era::Handles);
        assert!(greeting.to_string().contains(r#""name":"till""#), "{greeting}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_narrowed_list_follows_the_run_and_announces_only_changes() {
    let mut client = Client::new(&Probe::new().server().narrow_tools(true), Era::Connection).await;
    assert_eq!(client.greeting["capabilities"]["tools"]["listChanged"], true);
    client.call("ship", order("A")).await.broke("order");
    assert_eq!(names(&mut client).await, ["login", "audit"]);
    assert_eq!(changes(&mut client), 0);
    client.call("login", json!({})).await.ran();
    assert_eq!(changes(&mut client), 1);
    assert_eq!(names(&mut client).await, ["read", "charge", "sign", "pack", "audit"]);

    client.start("pack", order("slow")).await;
    idle().await;
    assert_eq!(names(&mut client).await.len(), 5, "a running call must not block the list");
}

#[tokio::test(start_paused = true)]
async fn with_handles_the_list_is_never_narrowed() {
    let mut client = logged_in(&Probe::new().server().narrow_tools(true), Era::Handles).await;
    assert_eq!(client.greeting["capabilities"]["tools"]["listChanged"], false);
    assert_eq!(names(&mut client).await.len(), 9);
    assert_eq!(changes(&mut client), 0);
}
