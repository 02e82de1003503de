//! What both kinds of server have: runs, and the settings that concern them.

use std::sync::Arc;
use std::time::Duration;

use rmcp::RoleServer;
use rmcp::service::RequestContext;
use serde_json::Value;

use super::address::{Address, Binding, Connections, Kind, Unaddressed, is_http};
use super::arrival::Line;
use super::handle::Opening;
use super::lease::Runs;
use super::store::MemoryStore;
use crate::Options;

#[derive(Clone)]
pub(super) struct Host {
    pub(super) options: Options,
    pub(super) answer_timeout: Duration,
    pub(super) narrow: bool,
    pub(super) binding: Binding,
    pub(super) runs: Runs,
    /// The application chose the store, which may then outlive this server.
    pub(super) has_store: bool,
    pub(super) opening: Arc<Opening>,
    pub(super) line: Arc<Line>,
    connections: Arc<Connections>,
}

impl Host {
    pub(super) fn new(opening: Opening, binding: Binding) -> Self {
        Self {
            options: Options::new().default_sdk("rmcp", "3"),
            answer_timeout: Duration::from_secs(5 * 60),
            narrow: false,
            binding,
            runs: Runs::new(MemoryStore::default(), Duration::from_secs(24 * 60 * 60)),
            has_store: false,
            opening: Arc::new(opening),
            line: Arc::default(),
            connections: Arc::default(),
        }
    }

    pub(super) fn address(
        &self,
        context: &RequestContext<RoleServer>,
        handle: impl FnOnce() -> Option<Value>,
    ) -> Result<Address, Unaddressed> {
        let connection = self.connections.of(context);
        let address = self.binding.address(&self.opening.graph, connection, context, handle)?;
        // A service factory that builds its server would give each request or session fresh limits.
        let is_throwaway = !self.has_store && Arc::strong_count(&self.connections) == 1;
        match address.kind {
            Kind::Bound if is_throwaway && is_http(context) => Err(Unaddressed::Throwaway),
            _ => Ok(address),
        }
    }

    /// Whether a client that has no connection names its run by a handle.
    pub(super) fn has_handles(&self) -> bool {
        matches!(self.binding, Binding::Handles(_))
    }

    pub(super) fn is_connected(&self, context: &RequestContext<RoleServer>) -> bool {
        self.connections.of(context).is_some()
    }
}

/// The methods of a server that has a `host`.
macro_rules! settings {
    () => {
        /// Gives this server and its clones one run, whoever calls. It suits stdio, where each client
        /// starts a process of its own. No model can begin another run to get round a rule.
        pub fn run_per_process(mut self) -> Self {
            self.host.binding = $crate::mcp::address::Binding::Process;
            self
        }

        /// Gives each caller one run, on every connection and protocol. No model can begin another
        /// run to get round a rule, and no caller can reach another's.
        ///
        /// `identify` names the caller, such as the user whom your HTTP layer authenticated: the
        /// request's `extensions` hold the `http::request::Parts`. It must not go by anything that a
        /// model writes. The name goes into the run's key in the store, so it should be no secret.
        /// With `None` or an empty name, the call is refused.
        ///
        /// rmcp does not say who answers a question on an HTTP session, so your HTTP layer must keep
        /// each session to the user who opened it.
        pub fn run_per_caller(
            mut self,
            identify: impl Fn(&rmcp::service::RequestContext<rmcp::RoleServer>) -> Option<String>
            + Send
            + Sync
            + 'static,
        ) -> Self {
            self.host.binding =
                $crate::mcp::address::Binding::Caller(std::sync::Arc::new(identify));
            self
        }

        /// Sets the mode, limits and hooks of every run. Each call is a turn of its own, and
        /// violations name rmcp as the SDK.
        pub fn options(mut self, options: $crate::Options) -> Self {
            self.host.options = options.default_sdk("rmcp", "3");
            self
        }

        /// Keeps runs in `store`, and not in a default [`MemoryStore`](super::MemoryStore). Replicas
        /// must share one.
        pub fn store(mut self, store: impl $crate::mcp::store::Store) -> Self {
            self.host.runs = $crate::mcp::lease::Runs::new(store, self.host.runs.ttl);
            self.host.has_store = true;
            self
        }

        /// How long a run lasts after its last call. The default is 24 hours.
        ///
        /// A run that belongs to an HTTP session also ends with it. rmcp closes a session after 5 idle
        /// minutes, unless you set its `keep_alive`.
        pub fn expire_after(mut self, idle: std::time::Duration) -> Self {
            self.host.runs.ttl = idle;
            self
        }

        /// How long a call waits for a person's answer, or for the result of an `external` tool,
        /// before it is denied or interrupted. The default is 5 minutes.
        pub fn answer_timeout(mut self, timeout: std::time::Duration) -> Self {
            self.host.answer_timeout = timeout;
            self
        }

        /// Serves on `transport` as [`rmcp::ServiceExt::serve`] does, and judges calls
        /// [in the order](super::in_order) in which they arrive.
        ///
        /// # Errors
        /// When the client's first messages are not those of a protocol that rmcp knows.
        pub fn serve<T, E, A>(
            self,
            transport: T,
        ) -> impl Future<
            Output = Result<
                rmcp::service::RunningService<rmcp::RoleServer, Self>,
                rmcp::service::ServerInitializeError,
            >,
        > + Send
        where
            T: rmcp::transport::IntoTransport<rmcp::RoleServer, E, A>,
            E: std::error::Error + Send + Sync + 'static,
        {
            async move { rmcp::serve_server(self, $crate::mcp::arrival::in_order(transport)).await }
        }
    };
}
pub(super) use settings;
