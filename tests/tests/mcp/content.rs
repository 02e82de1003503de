//! What a served router has besides text: titles, structure, media, rmcp's own results, and the
//! application's prompts and resources.

use rmcp::model::{CallToolResult, Icon, ToolAnnotations};
use serde_json::{Value, json};
use toolroute::mcp::Server;
use toolroute::{Call, Failure, Media, router, tool};

use crate::client::{Client, Era};
use crate::library::{Library, rich_result, the_rest};

#[derive(serde::Serialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
struct Size {
    bytes: u32,
}

#[tool(next = any, read_only, title = "Measure a file")]
fn measure(bytes: u32) -> Result<Size, &'static str> {
    if bytes == 0 { Err("it is empty") } else { Ok(Size { bytes }) }
}

#[tool(next = any)]
fn list() -> Vec<u8> {
    vec![1]
}

#[tool(next = any)]
fn fetch() -> Vec<Media> {
    let file = Media::new("application/pdf", "pdf").named("Q1/a b.pdf");
    vec![Media::new("image/png", "png"), Media::new("audio/wav", "wav"), file]
}

#[tool(next = any)]
fn greet() -> &'static str {
    "hello"
}

router! { Files { tools = [Measure, List, Fetch, Greet] } }

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Blocks(usize);

impl Blocks {
    fn keep(&mut self, _: &RelayInput, result: &CallToolResult) {
        self.0 = result.content.len();
    }
}

#[tool(next = any, remember = Blocks::keep)]
fn relay(result: Value) -> Result<CallToolResult, serde_json::Error> {
    serde_json::from_value(result)
}

#[tool(next = any)]
fn boxed() -> Box<CallToolResult> {
    CallToolResult::error(vec![rmcp::model::ContentBlock::text("no")]).into()
}

#[tool(next = any, requires = [Relay | Boxed])]
fn unlock() {}

router! { Relays { tools = [Relay, Boxed, Unlock], memory = Blocks } }

in_both_eras! {
    async fn a_tool_has_its_title_and_what_the_application_adds(era) {
        let server = Server::new(Files).present(Measure, |mut tool| {
            tool.name = "renamed".into();
            tool.annotate(ToolAnnotations::new().open_world(false)).with_icons(vec![Icon::new("data:,")])
        });
        let tool = Client::new(&server, era).await.tools().await.remove(0);
        assert_eq!((&tool["name"], &tool["title"]), (&json!("measure"), &json!("Measure a file")));
        assert_eq!(tool["annotations"], json!({ "readOnlyHint": true, "openWorldHint": false }));
        assert_eq!(tool["icons"], json!([{ "src": "data:," }]));
    }

    async fn a_structured_result_comes_exactly_where_a_schema_is_listed(era) {
        let mut client = Client::new(&Server::new(Files).run_per_process(), era).await;
        let tools = client.tools().await;
        assert_eq!(tools[0]["outputSchema"]["required"], json!(["bytes"]));
        let reply = client.call("measure", json!({ "bytes": 3 })).await.ran();
        assert_eq!((reply.text(), &reply.0["structuredContent"]), (r#"{"bytes":3}"#, &json!({ "bytes": 3 })));
        let failure = client.call("measure", json!({ "bytes": 0 })).await.failed("it is empty");
        assert_eq!(failure.0.get("structuredContent"), None);

        // Older protocols allow only objects.
        let listed = client.call("list", json!({})).await.ran().0;
        assert_eq!(listed.get("structuredContent"), (era == Era::Handles).then_some(&json!([1])));
        assert_eq!(tools[1]["outputSchema"].is_object(), era == Era::Handles);
        let greeted = client.call("greet", json!({})).await.ran().0;
        assert_eq!((tools[3].get("outputSchema"), greeted.get("structuredContent")), (None, None));
    }

    async fn images_sounds_and_files_are_blocks_of_their_own(era) {
        let reply = Client::new(&Server::new(Files), era).await.call("fetch", json!({})).await.ran();
        let file = json!({ "uri": "attachment:///Q1%2fa%20b.pdf", "mimeType": "application/pdf", "blob": "cGRm" });
        assert_eq!(reply.0["content"].as_array().unwrap()[1..4], [
            json!({ "type": "image", "data": "cG5n", "mimeType": "image/png" }),
            json!({ "type": "audio", "data": "d2F2", "mimeType": "audio/wav" }),
            json!({ "type": "resource", "resource": file }),
        ]);
    }

    async fn rmcps_result_passes_through_and_its_error_unlocks_nothing(era) {
        let mut client = Client::new(&Server::new(Relays).run_per_process(), era).await;
        assert_eq!(client.tools().await[0].get("outputSchema"), None);
        for is_error in [true, false] {
            client.call("unlock", json!({})).await.broke("requires");
            let sent = rich_result(is_error);
            let got = client.call("relay", json!({ "result": sent })).await.0;
            for part in ["/content", "/structuredContent", "/isError", "/_meta/shelf"] {
                assert_eq!(got.pointer(part), sent.pointer(part));
            }
        }
        client.call("unlock", json!({})).await.ran();
    }

    async fn the_applications_prompts_and_resources_are_served_and_its_tools_are_not(era) {
        let library = Library::default();
        let mut client = Client::new(&Server::new(Files).beside(library.clone()), era).await;
        let mut direct = Client::new(&library, era).await;
        assert_eq!(the_rest(&mut client).await, the_rest(&mut direct).await);
        for kind in ["prompts", "resources", "completions", "tools"] {
            assert!(client.greeting["capabilities"][kind].is_object(), "{}", client.greeting);
        }
        assert!(client.greeting["instructions"].as_str().unwrap().starts_with("Be quiet.\nThese"));
        assert_eq!(client.tools().await.len(), 4);
        client.call("find", json!({})).await.failed("was not run");
        assert!(library.calls().is_empty());
    }
}

#[tokio::test(start_paused = true)]
async fn with_handles_a_structured_result_holds_the_handle_or_is_left_out() {
    let mut client = Client::new(&Server::new(Files), Era::Handles).await;
    let tools = client.tools().await;
    assert_eq!(tools[0]["outputSchema"]["properties"]["run_handle"]["type"], "string");
    let reply = client.call("measure", json!({ "bytes": 3 })).await.ran();
    assert_eq!(reply.0["structuredContent"], json!({ "bytes": 3, "run_handle": client.handle }));
    let listed = client.call("list", json!({})).await.ran().0;
    assert_eq!((tools[1].get("outputSchema"), listed.get("structuredContent")), (None, None));
}

#[tokio::test]
async fn away_from_mcp_rmcps_result_is_a_failure_or_text_with_media() {
    let relay = |result| Call::new("1", "relay", json!({ "result": result }).to_string());
    let mut run = Relays::run();
    let failed = run.dispatch(relay(rich_result(true))).await;
    assert!(!failed.is_success() && failed.content().starts_with("Error: a cover"), "{failed:?}");
    assert_eq!(run.dispatch(Call::new("2", "boxed", "{}")).await.content(), "Error: no");
    assert!(run.dispatch(Call::new("3", "unlock", "{}")).await.violation().is_some());

    let outcome = run.dispatch(relay(rich_result(false))).await;
    let lines = Vec::from_iter(outcome.content().lines());
    assert_eq!([lines[0], lines[1], lines[3]], ["a cover", "[image/png, 3 bytes]", r#"{"id":7}"#]);
    assert!(lines[2].contains("library://books/7"), "{outcome:?}");
    assert_eq!((outcome.media(), run.memory().0), (&[Media::new("image/png", "png")][..], 3));
    let structured = json!(CallToolResult::structured(json!({ "id": 7 })));
    assert_eq!(run.dispatch(relay(structured)).await.to_value(), json!({ "id": 7 }));
}

#[tokio::test]
async fn a_typed_step_does_not_move_on_rmcps_error_result() {
    let stopped = Relays::start().to(Boxed).call(BoxedInput {}).await.unwrap_err();
    assert!(matches!(stopped.error, Failure::Reported(text) if text == "Error: no"));
    assert_eq!(stopped.step.into_run().position(), None);
}
