//! Which run a request belongs to: the process's, its caller's, its connection's, or a handle's.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock, Mutex, PoisonError, Weak};

use rmcp::RoleServer;
use rmcp::model::InitializeRequestParams;
use rmcp::service::RequestContext;
use serde_json::Value;

use super::token::{escape, random_token};
use crate::unwind::catch;

const HANDLE_PREFIX: &str = "run_";
/// Starts the label of a run that has no handle.
pub(super) const LABEL_PREFIX: &str = "toolroute:";
const MAX_SESSION_ID: usize = 200;
/// What [`Store`](super::Store) promises.
const MAX_ID: usize = 256;

pub(super) type Identify = dyn Fn(&RequestContext<RoleServer>) -> Option<String> + Send + Sync;

/// Whose a run is.
#[derive(Clone)]
pub(super) enum Binding {
    /// A connection's, or else a handle's. With a way to identify callers, each is one caller's alone.
    Handles(Option<Arc<Identify>>),
    /// A connection's, or else the process's. HTTP without a session has none.
    Connection,
    Process,
    Caller(Arc<Identify>),
}

pub(super) struct Address {
    /// The run's key in the store.
    pub(super) id: String,
    pub(super) kind: Kind,
    /// The server can send this client requests and notifications of its own.
    pub(super) is_connected: bool,
}

pub(super) enum Kind {
    /// The process's run, or a caller's.
    Bound,
    Connection(Arc<Connection>),
    /// A handle that the client passed.
    Known(String),
    /// A handle for a call that came without one.
    New(String),
}

/// Why a request has no run.
#[derive(Debug, thiserror::Error)]
pub(super) enum Unaddressed {
    #[error("its handle is unknown")]
    Handle,
    #[error("the server cannot tell who is calling")]
    Caller,
    #[error("the caller's name is too long for the key of a run")]
    LongName,
    #[error(
        "the server cannot tell whose run it belongs to, since HTTP without a session names none; \
         the server's author must choose `run_per_caller` or `run_per_process`"
    )]
    Unbound,
    #[error(
        "the server was built for this request alone, so it knows no earlier call; the server's \
         author must build one, and clone it in rmcp's service factory"
    )]
    Throwaway,
}

impl Binding {
    /// `handle` gives the handle argument. It is asked only if the run goes by one.
    pub(super) fn address(
        &self,
        graph: &str,
        connection: Option<Arc<Connection>>,
        context: &RequestContext<RoleServer>,
        handle: impl FnOnce() -> Option<Value>,
    ) -> Result<Address, Unaddressed> {
        static PROCESS: LazyLock<String> = LazyLock::new(random_token);
        let is_connected = connection.is_some();
        let owner = |identify: &Arc<Identify>| {
            let name = catch(|| identify(context)).flatten().filter(|name| !name.is_empty());
            Ok(format!("caller_{}_{}", key(graph), key(&name.ok_or(Unaddressed::Caller)?)))
        };
        let (mut id, kind) = match (self, connection) {
            (Self::Caller(identify), _) => (owner(identify)?, Kind::Bound),
            (Self::Handles(_) | Self::Connection, Some(connection)) => {
                (connection.run_id.clone(), Kind::Connection(connection))
            }
            (Self::Handles(_), None) => of_handle(handle()).ok_or(Unaddressed::Handle)?,
            (Self::Connection, None) if is_http(context) => return Err(Unaddressed::Unbound),
            (Self::Process | Self::Connection, _) => {
                (format!("process_{}_{}", key(graph), *PROCESS), Kind::Bound)
            }
        };
        if let Self::Handles(Some(identify)) = self {
            id = format!("{}_{id}", owner(identify)?);
        }
        (id.len() <= MAX_ID)
            .then_some(Address { id, kind, is_connected })
            .ok_or(Unaddressed::LongName)
    }
}

/// A name as part of a key. Capitals are escaped, since a database may compare keys without case.
fn key(name: &str) -> String {
    escape(name, |byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'@')
}

/// Providers with strict schemas make a model send every field, with nothing in it.
pub(super) fn is_blank(argument: &Value) -> bool {
    argument.is_null() || argument == ""
}

/// Checking a handle's shape keeps the model's text out of the store, and away from other runs.
fn of_handle(argument: Option<Value>) -> Option<(String, Kind)> {
    let Some(argument) = argument.filter(|argument| !is_blank(argument)) else {
        let handle = format!("{HANDLE_PREFIX}{}", random_token());
        return Some((handle.clone(), Kind::New(handle)));
    };
    let handle = argument.as_str()?;
    let token = handle.strip_prefix(HANDLE_PREFIX)?;
    (token.len() == 32 && token.bytes().all(|byte| byte.is_ascii_hexdigit()))
        .then(|| (handle.to_owned(), Kind::Known(handle.to_owned())))
}

impl Address {
    pub(super) fn handle(&self) -> Option<&str> {
        match &self.kind {
            Kind::Known(handle) | Kind::New(handle) => Some(handle),
            Kind::Bound | Kind::Connection(_) => None,
        }
    }

    /// What names the run in the state of a question.
    pub(super) fn label(&self) -> String {
        self.handle().map_or_else(|| format!("{LABEL_PREFIX}{}", self.id), str::to_owned)
    }
}

pub(super) struct Connection {
    pub(super) run_id: String,
    /// It has had a run, so finding none means that the run expired.
    pub(super) begun: AtomicBool,
    /// Keeps the address that this connection is known by from being used again.
    handshake: Weak<InitializeRequestParams>,
}

/// The open connections, each known by the address of its handshake's parameters. A field of the
/// handler would not do: one handler, behind an `Arc` or inside another, may serve many.
#[derive(Default)]
pub(super) struct Connections(Mutex<HashMap<usize, Arc<Connection>>>);

impl Connections {
    /// The request's connection, if its protocol and its transport have such a thing.
    pub(super) fn of(&self, context: &RequestContext<RoleServer>) -> Option<Arc<Connection>> {
        let handshake = context.peer.peer_info().filter(|_| !is_stateless(context))?;
        let session = match context.extensions.get::<http::request::Parts>() {
            Some(request) => Some(request.headers.get("mcp-session-id")?.to_str().ok()?),
            None => None,
        };
        let mut open = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = Arc::as_ptr(&handshake).addr();
        if !open.contains_key(&key) {
            open.retain(|_, connection| connection.handshake.strong_count() > 0);
        }
        let connection = open.entry(key).or_insert_with(|| {
            // rmcp can move a session to another replica, and the run must follow it.
            let run_id = match session.filter(|id| id.len() <= MAX_SESSION_ID) {
                Some(id) => format!("session_{id}"),
                None => format!("connection_{}", random_token()),
            };
            let handshake = Arc::downgrade(&handshake);
            Arc::new(Connection { run_id, begun: AtomicBool::new(false), handshake })
        });
        Some(Arc::clone(connection))
    }
}

/// Whether the request speaks protocol 2026-07-28 or later.
pub(super) fn is_stateless(context: &RequestContext<RoleServer>) -> bool {
    context.protocol_version().is_some_and(|version| !version.has_initialize())
}

pub(super) fn is_http(context: &RequestContext<RoleServer>) -> bool {
    context.extensions.get::<http::request::Parts>().is_some()
}
