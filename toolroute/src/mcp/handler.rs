//! The protocol's methods, for a served router.

use rmcp::model::*;
use rmcp::service::RequestContext;
use rmcp::{RoleServer, ServerHandler};

use super::address::is_stateless;
use super::forward::forward_the_rest;
use super::reply::sign;
use super::server::Server;
use super::{describe, exchange};
use crate::Router;

impl<R: Router, H: ServerHandler> Server<R, H> {
    /// The application's `config`, with the router's tools in place of any of its own.
    fn config(&self, mut config: ServerConfig, stateless: bool) -> ServerConfig {
        let mut tools = ToolsCapability::default();
        tools.list_changed = Some(self.host.narrow && !stateless);
        config.capabilities.tools = Some(tools);
        let (handle, entries) = (&self.host.opening.handle, self.host.opening.entry_list());
        let mut lines = Vec::from_iter(self.instructions.clone());
        lines.extend(config.instructions.take());
        lines.push(format!(
            "These tools must be called in the order that their descriptions give, beginning with \
             {entries}. Any other call is refused, and the refusal names the tools that are legal."
        ));
        lines.extend(describe::must_call(&R::graph().0, None));
        if stateless && self.host.has_handles() {
            lines.push(format!(
                "Leave `{handle}` out of the first call. Its result gives one: pass that in every \
                 later call. It expires {} seconds after its last use.",
                self.host.runs.ttl.as_secs()
            ));
        }
        config.with_server_info(self.info.clone()).with_instructions(lines.join("\n"))
    }

    fn listed(&self, is_connected: bool) -> &[Tool] {
        match self.host.has_handles() && !is_connected {
            true => &self.catalog.tools_with_handle,
            false => &self.catalog.tools,
        }
    }

    async fn legal_tools(&self, context: &RequestContext<RoleServer>) -> Result<Vec<Tool>, String> {
        let address = self.host.address(context, || None).map_err(|why| why.to_string())?;
        let saved = self.host.runs.peek(&address.id).await.map_err(|why| why.to_string())?;
        let listed = saved.and_then(|saved| saved.listed);
        let names = listed.as_ref().unwrap_or(&self.host.opening.entries).iter();
        let tables = &*R::graph().0;
        Ok(names.filter_map(|name| self.catalog.tools.get(tables.find(name)?).cloned()).collect())
    }
}

impl<R: Router, H: ServerHandler> ServerHandler for Server<R, H> {
    fn get_info(&self) -> ServerConfig {
        self.config(self.app.get_info(), false)
    }

    async fn initialize(
        &self,
        request: InitializeRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<InitializeResult, ErrorData> {
        Ok(self.config(self.app.initialize(request, context).await?, false))
    }

    async fn discover(
        &self,
        context: RequestContext<RoleServer>,
    ) -> Result<DiscoverResult, ErrorData> {
        let theirs = self.app.discover(context).await?;
        let mut config = ServerConfig::new(theirs.capabilities);
        (config.instructions, config.meta) = (theirs.instructions, theirs.meta);
        Ok(DiscoverResult::from_server_info(theirs.supported_versions, self.config(config, true)))
    }

    fn get_tool(&self, name: &str) -> Option<Tool> {
        self.listed(false).get(R::graph().0.find(name)?).cloned()
    }

    async fn list_tools(
        &self,
        page: Option<PaginatedRequestParams>,
        context: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        if page.is_some_and(|page| page.cursor.is_some()) {
            let why = "this server gave out no cursor: it lists its tools on one page";
            return Err(ErrorData::invalid_params(why, None));
        }
        let is_connected = self.host.is_connected(&context);
        let tools = match self.host.narrow && is_connected {
            true => self.legal_tools(&context).await,
            false => Ok(self.listed(is_connected).to_vec()),
        };
        let tools = tools.map_err(|why| ErrorData::internal_error(why, None))?;
        let mut list = ListToolsResult::with_all_items(tools);
        if is_stateless(&context) {
            sign(&mut list.meta, &self.info);
        }
        Ok(list)
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        // rmcp moves this future by value, and a router's can be large.
        Box::pin(exchange::call_tool(self, request, &context)).await
    }

    async fn get_task(
        &self,
        request: GetTaskParams,
        context: RequestContext<RoleServer>,
    ) -> Result<GetTaskResult, ErrorData> {
        self.app.get_task(request, context).await
    }

    forward_the_rest!(app);
}
