//! A server and its settings.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use rmcp::RoleServer;
use rmcp::model::Implementation;
use rmcp::service::RequestContext;

use super::address::Connections;
use super::catalog::Catalog;
use super::lease::Runs;
use super::store::{Boxed, MemoryStore, Store};
use crate::{Call, Options, Router, TOOLROUTE_VERSION};

type MakeState<S> = dyn Fn(Caller<'_>) -> Arc<S> + Send + Sync;
type Supply =
    dyn Fn(Call<'static>, Caller<'_>) -> Boxed<'static, Result<String, String>> + Send + Sync;

/// A router as an MCP server. A refusal is a tool result with `isError` that names the legal tools.
///
/// Clones share their runs. For streamable HTTP, **build one and clone it** in rmcp's service
/// factory: a server that is built there would not know the handles that the one before gave out.
#[must_use]
pub struct Server<R: Router> {
    pub(super) state: Arc<MakeState<R::State>>,
    pub(super) options: Options,
    pub(super) supply: Option<Arc<Supply>>,
    pub(super) answer_timeout: Duration,
    pub(super) narrow: bool,
    pub(super) info: Implementation,
    pub(super) instructions: Option<String>,
    pub(super) catalog: Arc<Catalog>,
    pub(super) connections: Arc<Connections>,
    pub(super) runs: Runs,
}

/// Who is calling: the run, and the request.
#[derive(Clone, Copy)]
pub struct Caller<'a> {
    pub(super) run_id: &'a str,
    pub(super) context: &'a RequestContext<RoleServer>,
}

impl<'a> Caller<'a> {
    /// The run's key in the [`Store`]. Whoever knows it may be able to take the run's next step.
    pub fn run_id(&self) -> &'a str {
        self.run_id
    }

    /// The request. Over HTTP, its `extensions` hold the `http::request::Parts`.
    pub fn context(&self) -> &'a RequestContext<RoleServer> {
        self.context
    }
}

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
        let server = Self {
            state,
            options: Options::new(),
            supply: None,
            answer_timeout: Duration::from_secs(5 * 60),
            narrow: false,
            info: Implementation::new(R::graph().name(), TOOLROUTE_VERSION),
            instructions: None,
            catalog: Arc::new(Catalog::of::<R>(false)),
            connections: Arc::default(),
            runs: Runs::new(MemoryStore::default(), Duration::from_secs(24 * 60 * 60)),
        };
        server.options(Options::new())
    }

    /// Sets the mode, limits and hooks of every run. Each call is a turn of its own, and violations
    /// name rmcp as the SDK.
    pub fn options(mut self, options: Options) -> Self {
        self.options = options.default_sdk("rmcp", "3");
        self
    }

    /// Keeps runs in `store`, and not in a default [`MemoryStore`]. Replicas must share one.
    pub fn store(mut self, store: impl Store) -> Self {
        self.runs = Runs::new(store, self.runs.ttl);
        self
    }

    /// How long a run lasts after its last call. The default is 24 hours.
    pub fn expire_after(mut self, idle: Duration) -> Self {
        self.runs.ttl = idle;
        self
    }

    /// How long a call waits for approval, or for an [`external`](Self::external) result, before it
    /// is denied or interrupted. The default is 5 minutes.
    pub fn answer_timeout(mut self, timeout: Duration) -> Self {
        self.answer_timeout = timeout;
        self
    }

    /// Lists only the legal tools, and sends `list_changed`, where a connection has the run.
    ///
    /// Off by default, because some clients list only once. With handles the list is always fixed.
    pub fn narrow_tools(mut self, narrow: bool) -> Self {
        self.narrow = narrow;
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
        self.catalog = Arc::new(Catalog::of::<R>(true));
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
impl<R: Router> Clone for Server<R> {
    fn clone(&self) -> Self {
        Self {
            state: Arc::clone(&self.state),
            options: self.options.clone(),
            supply: self.supply.clone(),
            info: self.info.clone(),
            instructions: self.instructions.clone(),
            catalog: Arc::clone(&self.catalog),
            connections: Arc::clone(&self.connections),
            runs: self.runs.clone(),
            ..*self
        }
    }
}

impl<R: Router> fmt::Debug for Server<R> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Server")
            .field("router", &R::graph().name())
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

// The run's id and the request's headers are secrets.
impl fmt::Debug for Caller<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Caller").field("request", &self.context.id).finish_non_exhaustive()
    }
}
