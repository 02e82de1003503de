//! Which run a request belongs to: its connection's, or the one that its handle names.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use rmcp::RoleServer;
use rmcp::model::InitializeRequestParams;
use rmcp::service::RequestContext;
use serde_json::Value;

use super::token::random_token;

const HANDLE_PREFIX: &str = "run_";
const MAX_SESSION_ID: usize = 200;

pub(super) enum Address {
    Connection(Arc<Connection>),
    /// A handle that the client passed.
    Known(String),
    /// A handle for a call that came without one.
    New(String),
}

impl Address {
    /// The address for a handle argument, unless it cannot be a handle. Checking the shape keeps
    /// the model's text out of the store, and handles away from the runs of connections.
    pub(super) fn of_handle(argument: Option<&Value>) -> Option<Self> {
        // Providers with strict schemas make a model send every field, with nothing in it.
        let text = argument.filter(|value| !value.is_null()).map_or(Some(""), Value::as_str)?;
        if text.is_empty() {
            return Some(Self::New(format!("{HANDLE_PREFIX}{}", random_token())));
        }
        let token = text.strip_prefix(HANDLE_PREFIX)?;
        (token.len() == 32 && token.bytes().all(|byte| byte.is_ascii_hexdigit()))
            .then(|| Self::Known(text.to_owned()))
    }

    pub(super) fn id(&self) -> &str {
        match self {
            Self::Connection(connection) => &connection.run_id,
            Self::Known(handle) | Self::New(handle) => handle,
        }
    }

    pub(super) fn handle(&self) -> Option<&str> {
        (!matches!(self, Self::Connection(_))).then(|| self.id())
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
