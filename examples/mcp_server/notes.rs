//! A plain rmcp server that keeps notes in memory. It knows nothing of toolroute.

use std::collections::BTreeMap;

use rmcp::handler::server::common::schema_for_type;
use rmcp::model::{
    CallToolRequestParams, CallToolResponse, CallToolResult, ContentBlock, ListResourcesResult,
    ListToolsResult, PaginatedRequestParams, ReadResourceRequestParams, ReadResourceResponse,
    ReadResourceResult, Resource, ResourceContents, ServerCapabilities, ServerConfig, Tool,
    ToolAnnotations,
};
use rmcp::service::RequestContext;
use rmcp::{ErrorData, RoleServer, ServerHandler};
use schemars::JsonSchema;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::json;
use tokio::sync::Mutex;

#[derive(Default)]
pub struct Notes(Mutex<BTreeMap<u32, String>>);

#[derive(Deserialize, JsonSchema)]
struct Read {
    page: u32,
}

#[derive(Deserialize, JsonSchema)]
struct Write {
    page: u32,
    text: String,
}

fn input<T: DeserializeOwned>(request: CallToolRequestParams) -> Result<T, ErrorData> {
    serde_json::from_value(request.arguments.unwrap_or_default().into())
        .map_err(|error| ErrorData::invalid_params(error.to_string(), None))
}

impl ServerHandler for Notes {
    fn get_info(&self) -> ServerConfig {
        ServerConfig::new(ServerCapabilities::builder().enable_tools().enable_resources().build())
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        let read = Tool::new("read", "Read a page.", schema_for_type::<Read>());
        let write = Tool::new("write", "Replace a page.", schema_for_type::<Write>());
        let read = read.annotate(ToolAnnotations::new().read_only(true));
        Ok(ListToolsResult::with_all_items(vec![read, write]))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        _: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let mut pages = self.0.lock().await;
        let result = match &*request.name {
            "read" => {
                let Read { page } = input(request)?;
                CallToolResult::structured(json!({ "text": pages.get(&page) }))
            }
            "write" => {
                let Write { page, text } = input(request)?;
                pages.insert(page, text);
                CallToolResult::success(vec![ContentBlock::text(format!("wrote page {page}"))])
            }
            _ => return Err(ErrorData::invalid_params("no such tool", None)),
        };
        Ok(result.into())
    }

    async fn list_resources(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListResourcesResult, ErrorData> {
        let pages = self.0.lock().await;
        let pages = pages.keys().map(|page| Resource::new(page_uri(*page), format!("page {page}")));
        Ok(ListResourcesResult::with_all_items(pages.collect()))
    }

    async fn read_resource(
        &self,
        request: ReadResourceRequestParams,
        _: RequestContext<RoleServer>,
    ) -> Result<ReadResourceResponse, ErrorData> {
        let pages = self.0.lock().await;
        let page = pages.iter().find(|(page, _)| page_uri(**page) == request.uri);
        let (_, text) = page.ok_or_else(|| ErrorData::resource_not_found("no such page", None))?;
        Ok(ReadResourceResult::new(vec![ResourceContents::text(text, request.uri)]).into())
    }
}

fn page_uri(page: u32) -> String {
    format!("notes://pages/{page}")
}
