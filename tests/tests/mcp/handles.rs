//! How a client without a connection gets, passes and loses a handle.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use toolroute::mcp::{MemoryStore, Server};
use toolroute::{router, tool};

use crate::client::{Client, Era};
use crate::shop::{App, Probe, Shop, logged_in, order};

#[tokio::test(start_paused = true)]
async fn a_call_without_a_handle_begins_a_run_and_gives_one() {
    let mut client = Client::new(&Probe::new().server(), Era::Handles).await;
    let mut handles = Vec::new();
    for arguments in [json!({}), json!({ "run_handle": null }), json!({ "run_handle": "" })] {
        let reply = client.call("login", arguments).await.ran();
        let handle = client.handle.take().unwrap();
        reply.noted(&format!("began a new run.\nrun_handle: {handle}\nPass it in your next call"));
        assert!(handle.len() == 36 && !handles.contains(&handle), "{handle}");
        handles.push(handle);
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_call_without_a_handle_says_how_to_get_one_and_stores_nothing() {
    let store = MemoryStore::new(1);
    let server = Probe::new().server().store(store);
    let mut first = logged_in(&server, Era::Handles).await;
    let mut second = Client::new(&server, Era::Handles).await;
    let advice = "pass its `run_handle`. To get one, call `login` or `audit` without it.";
    second.call("read", order("A")).await.broke("order").noted(advice);
    assert_eq!(second.handle, None);
    first.call("read", order("A")).await.ran();

    second.call("login", json!({})).await.ran();
    first.call("read", order("A")).await.failed("unknown or has expired");
}

#[tokio::test(start_paused = true)]
async fn a_handle_that_the_server_did_not_mint_never_begins_a_run() {
    let mut client = Client::new(&Probe::new().server(), Era::Handles).await;
    let unknown = format!("run_{}", "0".repeat(32));
    for handle in [json!(unknown), json!("new"), json!("é\n".repeat(9999)), json!(7), json!({})] {
        let reply = client.call("login", json!({ "run_handle": handle })).await;
        assert_eq!(
            reply.failed("").text(),
            "Error: `login` was not run: its `run_handle` is unknown or has expired. Copy it exactly \
             from the last result, or begin a new run by calling `login` or `audit` without it."
        );
    }
}

#[tokio::test(start_paused = true)]
async fn handles_and_connections_do_not_reach_each_others_runs() {
    let id = Arc::new(Mutex::new(None));
    let seen = Arc::clone(&id);
    let server = Server::with_state_from(Shop, move |caller| {
        *seen.lock().unwrap() = Some(caller.run_id().to_owned());
        App(Probe::new())
    });
    let mut stateless = logged_in(&server, Era::Handles).await;
    let mut connected = logged_in(&server, Era::Connection).await;
    connected.handle = stateless.handle.take();
    stateless.handle = id.lock().unwrap().take();
    stateless.call("read", order("A")).await.failed("unknown or has expired");
    connected.call("read", order("A")).await.failed("unknown field `run_handle`");
}

#[tokio::test(start_paused = true)]
async fn the_handle_takes_another_name_when_a_tool_has_such_a_field() {
    #[tool(next = any, max_calls = 2)]
    fn inspect(run_handle: String) -> String {
        run_handle
    }
    router! { Jobs { tools = [Inspect] } }

    let mut client = Client::new(&Server::new(Jobs), Era::Handles).await;
    let fields = client.tools().await[0]["inputSchema"]["properties"].clone();
    assert_eq!(fields["run_handle"], json!({ "type": "string" }));
    assert!(fields["run_handle_2"].is_object());
    let mut handle = Value::Null;
    for _ in 0..2 {
        let reply = client.call("inspect", json!({ "run_handle": "mine", "run_handle_2": handle }));
        assert_eq!(reply.await.ran().noted("run_handle_2: run_").text(), "mine");
        handle = client.handle.take().into();
    }
    let arguments = json!({ "run_handle": "mine", "run_handle_2": handle });
    client.call("inspect", arguments).await.broke("max_calls");
}

#[tokio::test(start_paused = true)]
async fn the_handle_fits_inputs_that_are_enums_or_contain_themselves() {
    #[derive(serde::Deserialize, schemars::JsonSchema)]
    #[serde(tag = "kind", deny_unknown_fields)]
    enum Shape {
        Dot {},
        Line {},
    }
    #[derive(serde::Deserialize, schemars::JsonSchema)]
    struct Tree {
        children: Vec<Tree>,
    }
    #[tool(next = [Grow])]
    fn draw(#[input] shape: Shape) -> bool {
        matches!(shape, Shape::Dot {})
    }
    #[tool(next = [])]
    fn grow(#[input] tree: Tree) -> usize {
        tree.children.len()
    }
    router! { Garden { tools = [Draw, Grow] } }

    let mut client = Client::new(&Server::new(Garden), Era::Handles).await;
    let tools = client.tools().await;
    let variants = &tools[0]["inputSchema"]["oneOf"];
    for variant in [&variants[0], &variants[1]] {
        assert_eq!(variant["additionalProperties"], false);
        assert!(variant["properties"]["run_handle"].is_object());
    }
    assert_eq!(tools[1]["inputSchema"]["required"], json!(["children"]));
    client.call("draw", json!({ "kind": "Dot", "run_handle": null })).await.ran();
    let tree = json!({ "children": [{ "children": [] }] });
    assert_eq!(client.call("grow", tree).await.ran().text(), "1");
}

#[tokio::test(start_paused = true)]
async fn the_handle_fits_variants_that_refer_to_closed_structs_and_not_their_fields() {
    #[derive(serde::Deserialize, schemars::JsonSchema)]
    #[serde(deny_unknown_fields)]
    struct Point {
        x: u8,
    }
    #[derive(serde::Deserialize, schemars::JsonSchema)]
    #[serde(untagged, deny_unknown_fields)]
    enum Place {
        At(Point),
        Near { near: Point },
    }
    #[tool(next = any)]
    fn go(#[input] place: Place) -> u8 {
        let (Place::At(point) | Place::Near { near: point }) = place;
        point.x
    }
    router! { Map { tools = [Go] } }

    let mut client = Client::new(&Server::new(Map), Era::Handles).await;
    let schema = client.tools().await[0]["inputSchema"].take();
    let at = &schema["anyOf"][0];
    assert!(at["$ref"].is_null(), "{schema}");
    for variant in [&at["allOf"][0], &schema["anyOf"][1]] {
        assert_eq!(variant["additionalProperties"], false, "{schema}");
        assert!(variant["properties"]["run_handle"].is_object(), "{schema}");
    }
    assert_eq!(schema["$defs"]["Point"]["properties"].as_object().unwrap().len(), 1);
    client.call("go", json!({ "x": 1 })).await.ran();
    assert_eq!(client.call("go", json!({ "x": 2 })).await.ran().text(), "2");
}
