//! A served router and its settings.

use std::fmt;
use std::sync::Arc;

use rmcp::model::Implementation;
use rmcp::service::RequestContext;
use rmcp::{RoleServer, ServerHandler};

use super::address::Binding;
use super::backend::Caller;
use super::catalog::{Catalog, Stateless};
use super::handle::Opening;
use super::host::{Host, settings};
use super::store::Boxed;
use crate::typed::edges::Member;
use crate::{Call, Router, TOOLROUTE_VERSION, Tool};

type MakeState<S> = dyn Fn(Caller<'_>) -> Arc<S> + Send + Sync;
type Supply =
    dyn Fn(Call<'static>, Caller<'_>) -> Boxed<'static, Result<String, String>> + Send + Sync;

/// A router as an MCP server. A refusal is a tool result with `isError` that names the legal tools.
///
/// Say whose its runs are, with [`run_per_process`](Self::run_per_process) or
/// [`run_per_caller`](Self::run_per_caller). Otherwise a run belongs to a connection or a handle, and
/// a client can always begin another.
///
/// Clones share their runs. For streamable HTTP, **build one and clone it** in rmcp's service
/// factory: a server that is built there would know no earlier call.
#[must_use]
pub struct Server<R: Router, H = ToolsOnly> {
    pub(super) host: Host,
    pub(super) state: Arc<MakeState<R::State>>,
    pub(super) supply: Option<Arc<Supply>>,
    pub(super) info: Implementation,
    pub(super) instructions: Option<String>,
    pub(super) catalog: Arc<Catalog>,
    pub(super) app: Arc<H>,
}

/// What a [`Server`] has [beside](Server::beside) its tools at first: nothing.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ToolsOnly;

impl ServerHandler for ToolsOnly {}

impl<R: Router<State = ()>> Server<R> {
    /// Serves a router that has no state.
    pub fn new(router: R) -> Self {
        Self::with_state(router, ())
    }
}

impl<R: Router> Server<R> {
    /// Serves a router whose tools borrow `state`. All runs of all clients share it.
    pub fn with_state(_router: R, state: R::State) -> Self {
        let state = Arc::new(state);
        Self::build(Arc::new(move |_| Arc::clone(&state)))
    }

    /// Serves a router whose state depends on the caller, such as the user whom the HTTP layer
    /// authenticated. `state` is called for each tool call, and its value is dropped afterwards.
    pub fn with_state_from(
        _router: R,
        state: impl Fn(Caller<'_>) -> R::State + Send + Sync + 'static,
    ) -> Self {
        Self::build(Arc::new(move |caller| Arc::new(state(caller))))
    }

    fn build(state: Arc<MakeState<R::State>>) -> Self {
        let opening = Opening::of(Stateless(R::default()));
        Self {
            catalog: Arc::new(Catalog::of::<R>(&opening)),
            host: Host::new(opening, Binding::Handles(None)),
            state,
            supply: None,
            info: Implementation::new(R::graph().name(), TOOLROUTE_VERSION),
            instructions: None,
            app: Arc::new(ToolsOnly),
        }
    }

    /// Serves the prompts, resources, completions and all else of `app` beside the router's tools.
    ///
    /// Its capabilities and instructions are added to the server's. Its own tools are neither listed
    /// nor called, since nothing would guard them.
    pub fn beside<H: ServerHandler>(self, app: H) -> Server<R, H> {
        let Self { host, state, supply, info, instructions, catalog, app: _ } = self;
        Server { host, state, supply, info, instructions, catalog, app: Arc::new(app) }
    }
}

impl<R: Router, H: ServerHandler> Server<R, H> {
    settings!();

    /// Lets each caller have many runs, by handle or by connection, that no other caller can use.
    /// `identify` is as for [`run_per_caller`](Self::run_per_caller).
    ///
    /// A model that leaves out its handle still begins a new run, with fresh limits.
    pub fn handles_per_caller(
        mut self,
        identify: impl Fn(&RequestContext<RoleServer>) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        self.host.binding = Binding::Handles(Some(Arc::new(identify)));
        self
    }

    /// Lists only the legal tools, and sends `list_changed`, to a client that has a connection.
    ///
    /// Off by default, because some clients list only once. In protocol 2026-07-28 the list is fixed.
    pub fn narrow_tools(mut self, narrow: bool) -> Self {
        self.host.narrow = narrow;
        self
    }

    /// Changes the title, annotations, icons and `_meta` that a tool is listed with. Other changes
    /// are ignored.
    ///
    /// ```
    /// # use rmcp::model::ToolAnnotations;
    /// # use toolroute::{mcp::Server, router, tool};
    /// # #[tool(next = any)]
    /// # fn wipe() {}
    /// # router! { Disk { tools = [Wipe] } }
    /// let hints = ToolAnnotations::new().destructive(true).idempotent(true);
    /// let server = Server::new(Disk).present(Wipe, |tool| tool.annotate(hints));
    /// ```
    pub fn present<T: Tool + Member<R>>(
        mut self,
        _tool: T,
        edit: impl FnOnce(rmcp::model::Tool) -> rmcp::model::Tool,
    ) -> Self {
        if let Some(index) = R::graph().0.find(T::NAME) {
            Arc::make_mut(&mut self.catalog).edit(index, edit);
        }
        self
    }

    /// Gets the result, or the error, of each `external` call that the guard has let through.
    /// Without this, `external` tools are refused.
    pub fn external<F>(
        mut self,
        supply: impl Fn(Call<'static>, Caller<'_>) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<String, String>> + Send + 'static,
    {
        self.supply = Some(Arc::new(move |call, caller| Box::pin(supply(call, caller))));
        Arc::make_mut(&mut self.catalog).supply_external();
        self
    }

    /// What the server calls itself. The default is the router's name and toolroute's version.
    pub fn info(mut self, info: Implementation) -> Self {
        self.info = info;
        self
    }

    /// Instructions for the model. They come before those about the order of the tools.
    pub fn instructions(mut self, instructions: impl Into<String>) -> Self {
        self.instructions = Some(instructions.into());
        self
    }
}

// A derive would ask for `R::State: Clone`.
impl<R: Router, H> Clone for Server<R, H> {
    fn clone(&self) -> Self {
        Self {
            host: self.host.clone(),
            state: Arc::clone(&self.state),
            supply: self.supply.clone(),
            info: self.info.clone(),
            instructions: self.instructions.clone(),
            catalog: Arc::clone(&self.catalog),
            app: Arc::clone(&self.app),
        }
    }
}

impl<R: Router, H> fmt::Debug for Server<R, H> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Server")
            .field("router", &R::graph().name())
            .field("options", &self.host.options)
            .finish_non_exhaustive()
    }
}
