//! The protocol's methods.

use rmcp::model::{
    CallToolRequestParams, CallToolResponse, DiscoverResult, ListToolsResult,
    PaginatedRequestParams, ServerCapabilities, ServerConfig, Tool,
};
use rmcp::service::RequestContext;
use rmcp::{ErrorData, RoleServer, ServerHandler};

use super::server::Server;
use super::{describe, exchange};
use crate::Router;

impl<R: Router> Server<R> {
    fn config(&self, stateless: bool) -> ServerConfig {
        let mut capabilities = ServerCapabilities::builder().enable_tools().build();
        if let Some(tools) = &mut capabilities.tools {
            tools.list_changed = Some(self.narrow && !stateless);
        }
        let (handle, entries) = (&self.catalog.handle, self.catalog.entry_list());
        let mut lines = Vec::from_iter(self.instructions.clone());
        lines.push(format!(
            "These tools must be called in the order that their descriptions give, beginning with \
             {entries}. Any other call is refused, and the refusal names the tools that are legal."
        ));
        lines.extend(describe::must_call(&R::graph().0, None));
        if stateless {
            lines.push(format!(
                "Leave `{handle}` out of the first call. Its result gives one: pass that in every \
                 later call. It expires {} seconds after its last use.",
                self.runs.ttl.as_secs()
            ));
        }
        ServerConfig::new(capabilities)
            .with_server_info(self.info.clone())
            .with_instructions(lines.join("\n"))
    }
}

impl<R: Router> ServerHandler for Server<R> {
    fn get_info(&self) -> ServerConfig {
        self.config(false)
    }

    async fn discover(&self, _: RequestContext<RoleServer>) -> Result<DiscoverResult, ErrorData> {
        let versions = self.supported_protocol_versions().into_owned();
        Ok(DiscoverResult::from_server_info(versions, self.config(true)))
    }

    fn get_tool(&self, name: &str) -> Option<Tool> {
        self.catalog.tools_with_handle.get(R::graph().0.find(name)?).cloned()
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        context: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        let catalog = &self.catalog;
        let tools = match self.connections.of(&context) {
            None => catalog.tools_with_handle.clone(),
            Some(connection) if self.narrow => {
                let saved = self.runs.peek(&connection.run_id).await;
                let saved =
                    saved.map_err(|why| ErrorData::internal_error(why.to_string(), None))?;
                let listed = saved.and_then(|saved| saved.listed);
                let tables = &*R::graph().0;
                let names = listed.as_ref().unwrap_or(&catalog.entries).iter();
                names.filter_map(|name| catalog.tools.get(tables.find(name)?).cloned()).collect()
            }
            Some(_) => catalog.tools.clone(),
        };
        Ok(ListToolsResult::with_all_items(tools))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        // rmcp moves this future by value, and a router's can be large.
        Ok(Box::pin(exchange::call_tool(self, request, &context)).await)
    }
}
