//! An existing server with a graph around it: its settings, and the protocol's methods.

use std::fmt;
use std::sync::Arc;

use rmcp::model::*;
use rmcp::service::RequestContext;
use rmcp::{RoleServer, ServerHandler};

use super::address::Binding;
use super::forward::forward_the_rest;
use super::handle::Opening;
use super::host::{Host, settings};
use super::wrapped::Wrapped;
use super::{describe, exchange};
use crate::Graph;

/// Any rmcp server, with its tool calls judged by a [`Graph`]. All else passes through untouched,
/// and so does the response to each call that the graph allows.
///
/// ```
/// use toolroute::{Graph, mcp::Guarded};
/// # struct Files;
/// # impl rmcp::ServerHandler for Files {}
///
/// let graph = Graph::builder("Files")
///     .tool_any("read")
///     .tool_any("write")
///     .requires("write", "read(path)")
///     .build()?;
/// let server = Guarded::new(Files, graph).run_per_process();
/// // server.serve(rmcp::transport::stdio()).await?.waiting().await?;
/// # Ok::<(), toolroute::GraphError>(())
/// ```
///
/// It gives out no handles. Unless you say whose its runs are, a run belongs to its connection, or
/// else to the process; a call over HTTP that has no session is refused.
///
/// Clones share their runs and their server. For streamable HTTP, **build one and clone it** in
/// rmcp's service factory, or call [`around`](Self::around) there.
#[must_use]
pub struct Guarded<H> {
    host: Host,
    graph: Graph,
    describes_rules: bool,
    server: Arc<H>,
}

impl<H: ServerHandler> Guarded<H> {
    /// Guards `server`. A tool that `graph` does not name is neither listed nor run.
    pub fn new(server: H, graph: Graph) -> Self {
        let host = Host::new(Opening::of(graph.clone()), Binding::Connection);
        Self { host, graph, describes_rules: false, server: Arc::new(server) }
    }

    /// The same graph, settings and runs around another server, for one that keeps state for each
    /// HTTP session.
    pub fn around<O: ServerHandler>(&self, server: O) -> Guarded<O> {
        let Self { host, graph, describes_rules, server: _ } = self.clone();
        Guarded { host, graph, describes_rules, server: Arc::new(server) }
    }

    settings!();

    /// Adds each tool's rules to its description, so that the model need not learn them from
    /// refusals. Off by default.
    pub fn describe_rules(mut self, described: bool) -> Self {
        self.describes_rules = described;
        self
    }

    fn wrapped(&self) -> Wrapped<'_, H> {
        Wrapped { host: &self.host, graph: &self.graph, server: &self.server }
    }

    fn show(&self, mut tool: Tool) -> Option<Tool> {
        let index = self.graph.0.find(&tool.name)?;
        if self.describes_rules {
            let own = tool.description.as_deref().unwrap_or_default();
            tool.description = Some(describe::with_rules(own, &self.graph.0, index).into());
        }
        Some(tool)
    }
}

impl<H: ServerHandler> ServerHandler for Guarded<H> {
    fn get_info(&self) -> ServerConfig {
        self.server.get_info()
    }

    async fn initialize(
        &self,
        request: InitializeRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<InitializeResult, ErrorData> {
        self.server.initialize(request, context).await
    }

    fn negotiate_initialize(
        &self,
        request: &InitializeRequestParams,
    ) -> Result<InitializeResult, ErrorData> {
        self.server.negotiate_initialize(request)
    }

    async fn discover(
        &self,
        context: RequestContext<RoleServer>,
    ) -> Result<DiscoverResult, ErrorData> {
        self.server.discover(context).await
    }

    fn get_tool(&self, name: &str) -> Option<Tool> {
        self.show(self.server.get_tool(name)?)
    }

    async fn list_tools(
        &self,
        page: Option<PaginatedRequestParams>,
        context: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        let mut list = self.server.list_tools(page, context).await?;
        list.tools = list.tools.into_iter().filter_map(|tool| self.show(tool)).collect();
        Ok(list)
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        Box::pin(exchange::call_tool(&self.wrapped(), request, &context)).await
    }

    async fn get_task(
        &self,
        request: GetTaskParams,
        context: RequestContext<RoleServer>,
    ) -> Result<GetTaskResult, ErrorData> {
        let id = request.task_id.clone();
        let result = self.server.get_task(request, context.clone()).await?;
        Box::pin(self.wrapped().note_task(&id, &result.task, &context)).await;
        Ok(result)
    }

    forward_the_rest!(server);
}

impl<H> Clone for Guarded<H> {
    fn clone(&self) -> Self {
        let (host, graph) = (self.host.clone(), self.graph.clone());
        Self { host, graph, server: Arc::clone(&self.server), ..*self }
    }
}

impl<H> fmt::Debug for Guarded<H> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Guarded")
            .field("graph", &self.graph.name())
            .field("options", &self.host.options)
            .finish_non_exhaustive()
    }
}
