//! A plain rmcp server with a little of everything, and a graph for its tools.
//!
//! A call's argument `then` says how it is to end.

use std::sync::{Arc, Mutex};

use rmcp::model::*;
use rmcp::service::{NotificationContext, RequestContext};
use rmcp::{RoleServer, ServerHandler};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use toolroute::Graph;

use crate::client::Client;

type Context = RequestContext<RoleServer>;
type Page = Option<PaginatedRequestParams>;
type Answer<T> = Result<T, ErrorData>;

#[derive(Clone, Default)]
pub struct Library {
    calls: Arc<Mutex<Vec<Value>>>,
    /// What `tasks/get` adds to the task. With `null`, the task is unknown.
    pub task: Arc<Mutex<Value>>,
    pub notices: Arc<Mutex<Vec<String>>>,
}

pub fn graph() -> Graph {
    Graph::builder("Library")
        .tool_any("find")
        .tool_any("lend")
        .tool_any("renew")
        .tool_any("burn")
        .requires("lend", "find")
        .max_calls("lend", "1 per book")
        .requires("renew", "lend(book)")
        .requires("burn", "find(output.id = book) else approval")
        .build()
        .unwrap()
}

pub fn rich_result(is_error: bool) -> Value {
    let content = json!([
        { "type": "text", "text": "a cover", "annotations": { "audience": ["user"] } },
        { "type": "image", "data": "cG5n", "mimeType": "image/png" },
        { "type": "resource_link", "uri": "library://books/7", "name": "seven" },
    ]);
    json!({ "content": content, "structuredContent": { "id": 7 }, "isError": is_error, "_meta": { "shelf": 2 } })
}

/// The responses to a request of each kind that concerns no tool.
pub async fn the_rest(client: &mut Client) -> Vec<Value> {
    let about = json!({ "type": "ref/prompt", "name": "hush" });
    let mut results = Vec::new();
    for (method, params) in [
        ("prompts/list", json!({})),
        ("prompts/get", json!({ "name": "hush" })),
        ("resources/list", json!({})),
        ("resources/templates/list", json!({})),
        ("resources/read", json!({ "uri": "library://hours" })),
        (
            "completion/complete",
            json!({ "ref": about, "argument": { "name": "a", "value": "du" } }),
        ),
        ("library/stamp", json!({})),
    ] {
        results.push(client.request(method, params).await);
    }
    results
}

fn read<T: DeserializeOwned>(value: Value) -> T {
    serde_json::from_value(value).unwrap()
}

fn task() -> Value {
    let time = "2026-01-01T00:00:00Z";
    json!({ "taskId": "t1", "status": "working", "createdAt": time, "lastUpdatedAt": time, "ttlMs": null })
}

impl Library {
    /// The parameters of each call that has reached it.
    pub fn calls(&self) -> Vec<Value> {
        self.calls.lock().unwrap().clone()
    }

    fn notice(&self, what: &str) {
        self.notices.lock().unwrap().push(what.to_owned());
    }
}

impl ServerHandler for Library {
    fn get_info(&self) -> ServerConfig {
        let capabilities = ServerCapabilities::builder().enable_completions().enable_prompts();
        ServerConfig::new(capabilities.enable_resources().enable_tools().enable_tasks().build())
            .with_server_info(Implementation::new("library", "3"))
            .with_instructions("Be quiet.")
    }

    async fn list_tools(&self, page: Page, _: Context) -> Answer<ListToolsResult> {
        let book = json!({ "type": "integer", "maximum": 100 });
        let tool = |name| {
            let schema = json!({ "type": "object", "properties": { "book": book, "number": { "type": "integer" } } });
            let hints = json!({ "openWorldHint": false });
            json!({ "name": name, "title": "A tool", "description": "Does it.", "inputSchema": schema, "annotations": hints })
        };
        Ok(read(match page.and_then(|page| page.cursor).as_deref() {
            None => json!({ "tools": [tool("find"), tool("burn")], "nextCursor": "more" }),
            Some("more") => json!({ "tools": [tool("lend"), tool("renew"), tool("shred")] }),
            Some(_) => return Err(ErrorData::invalid_params("bad cursor", None)),
        }))
    }

    async fn call_tool(
        &self,
        call: CallToolRequestParams,
        context: Context,
    ) -> Answer<CallToolResponse> {
        let call = json!(call);
        self.calls.lock().unwrap().push(call.clone());
        match call["arguments"]["then"].as_str().unwrap_or_default() {
            "error" => return Err(ErrorData::internal_error("the shelf fell", Some(json!(1)))),
            "panic" => panic!("a bug in the library"),
            "hang" => std::future::pending().await,
            "stop" => {
                context.ct.cancelled().await;
                tokio::time::sleep(std::time::Duration::from_secs(1)).await;
                self.notice("cleaned up");
                return Err(ErrorData::internal_error("stopped halfway", None));
            }
            "ask" if call["requestState"] != "card.1" => {
                return Ok(InputRequiredResult::new(None, Some("card.1".to_owned())).into());
            }
            "task" => return Ok(CallToolResponse::Task(CreateTaskResult::new(read(task())))),
            _ => {}
        }
        Ok(read::<CallToolResult>(rich_result(call["arguments"]["then"] == "fail")).into())
    }

    async fn get_task(&self, _: GetTaskParams, _: Context) -> Answer<GetTaskResult> {
        let (mut task, more) = (task(), self.task.lock().unwrap().clone());
        let Value::Object(more) = more else {
            return Err(ErrorData::invalid_params("no task", None));
        };
        task.as_object_mut().unwrap().extend(more);
        Ok(GetTaskResult::new(read(task)))
    }

    async fn cancel_task(&self, _: CancelTaskParams, _: Context) -> Answer<()> {
        *self.task.lock().unwrap() = json!({ "status": "cancelled" });
        Ok(())
    }

    async fn list_prompts(&self, _: Page, _: Context) -> Answer<ListPromptsResult> {
        Ok(read(json!({ "prompts": [{ "name": "hush" }] })))
    }

    async fn get_prompt(&self, _: GetPromptRequestParams, _: Context) -> Answer<GetPromptResponse> {
        Ok(GetPromptResult::new(vec![PromptMessage::new_text(Role::User, "Hush.")]).into())
    }

    async fn list_resources(&self, _: Page, _: Context) -> Answer<ListResourcesResult> {
        Ok(read(json!({ "resources": [{ "uri": "library://hours", "name": "hours" }] })))
    }

    async fn list_resource_templates(
        &self,
        _: Page,
        _: Context,
    ) -> Answer<ListResourceTemplatesResult> {
        Ok(read(
            json!({ "resourceTemplates": [{ "uriTemplate": "library://books/{id}", "name": "book" }] }),
        ))
    }

    async fn read_resource(
        &self,
        it: ReadResourceRequestParams,
        _: Context,
    ) -> Answer<ReadResourceResponse> {
        Ok(ReadResourceResult::new(vec![ResourceContents::text("9 to 5", it.uri)]).into())
    }

    async fn complete(&self, _: CompleteRequestParams, _: Context) -> Answer<CompleteResult> {
        Ok(read(json!({ "completion": { "values": ["dune"] } })))
    }

    async fn on_custom_request(&self, request: CustomRequest, _: Context) -> Answer<CustomResult> {
        Ok(read(json!({ "stamped": request.method })))
    }

    async fn on_initialized(&self, _: NotificationContext<RoleServer>) {
        self.notice("initialized");
    }

    async fn on_cancelled(
        &self,
        _: CancelledNotificationParam,
        _: NotificationContext<RoleServer>,
    ) {
        self.notice("cancelled");
    }
}
