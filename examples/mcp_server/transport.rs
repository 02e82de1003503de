//! Serves on stdio, or on streamable HTTP if the command line asks for that.
//!
//! | | |
//! |---|---|
//! | `--http ADDRESS:PORT` | serves HTTP, and prints its URL |
//! | `MCP_USERS=name:token,…` in the environment | over HTTP, demands one of these bearer tokens |
//! | `--handles` | leaves runs to connections and handles, so that a client can have many |

use std::collections::HashMap;
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Request, State};
use axum::http::{StatusCode, header, request::Parts};
use axum::response::{IntoResponse, Response};
use axum::routing::any;
use rmcp::service::RequestContext;
use rmcp::transport::streamable_http_server::session::local::LocalSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService, stdio};
use rmcp::{RoleServer, ServerHandler, ServiceExt};
use toolroute::mcp::in_order;

/// As long as a run lasts by default. rmcp's own default would end a session after 5 idle minutes.
const SESSION_LIFE: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Default)]
pub struct Setup {
    http: Option<String>,
    handles: bool,
    /// Each token's user. A real server would verify an OAuth token.
    users: HashMap<String, User>,
}

/// Whose the runs are to be.
pub enum Runs {
    Process,
    Caller,
    Handles,
}

#[derive(Clone)]
struct User(String);

/// The user whom the HTTP layer let in.
pub fn user(request: &RequestContext<RoleServer>) -> Option<String> {
    Some(request.extensions.get::<Parts>()?.extensions.get::<User>()?.0.clone())
}

impl Setup {
    pub fn read() -> Result<Self, Box<dyn Error>> {
        let (mut setup, mut arguments) = (Self::default(), std::env::args().skip(1));
        while let Some(argument) = arguments.next() {
            match argument.as_str() {
                "--http" => setup.http = Some(arguments.next().ok_or("--http needs ADDRESS:PORT")?),
                "--handles" => setup.handles = true,
                _ => return Err("expected --http ADDRESS:PORT, --handles, or no arguments".into()),
            }
        }
        if let Some(users) = std::env::var_os("MCP_USERS").filter(|_| setup.http.is_some()) {
            if setup.handles {
                return Err(
                    "MCP_USERS gives each user one run, so it cannot go with --handles".into()
                );
            }
            for pair in users.to_string_lossy().split(',') {
                let (name, token) = pair.split_once(':').ok_or("MCP_USERS must be name:token,…")?;
                setup.users.insert(token.to_owned(), User(name.to_owned()));
            }
        }
        Ok(setup)
    }

    pub fn runs(&self) -> Runs {
        match self.users.is_empty() {
            false => Runs::Caller,
            true if self.handles => Runs::Handles,
            true => Runs::Process,
        }
    }

    pub async fn serve(self, server: impl ServerHandler + Clone) -> Result<(), Box<dyn Error>> {
        let Some(address) = self.http else {
            // This is rmcp's `serve`, since the server is generic here.
            server.serve(in_order(stdio())).await?.waiting().await?;
            return Ok(());
        };
        let listener = tokio::net::TcpListener::bind(address).await?;
        let address = listener.local_addr()?;
        // Without a list, any web page that the user opens could call the tools.
        let origins = [format!("http://{address}"), format!("http://localhost:{}", address.port())];
        let config = StreamableHttpServerConfig::default().with_allowed_origins(origins);
        let service = || {
            let (server, mut sessions) = (server.clone(), LocalSessionManager::default());
            sessions.session_config.keep_alive = Some(SESSION_LIFE);
            // rmcp asks for a handler for each session or request. Clones share their runs.
            StreamableHttpService::new(move || Ok(server.clone()), sessions.into(), config.clone())
        };
        let routes = if self.users.is_empty() {
            axum::Router::new().route_service("/mcp", service())
        } else {
            // Each user has sessions of their own, so nobody can answer another's question.
            let users = self.users.into_iter().map(|(token, user)| (token, (user, service())));
            axum::Router::new().route("/mcp", any(sign_in)).with_state(Arc::new(users.collect()))
        };
        println!("http://{address}/mcp");
        Ok(axum::serve(listener, routes).await?)
    }
}

type Users<S> = HashMap<String, (User, StreamableHttpService<S, LocalSessionManager>)>;

async fn sign_in<S: ServerHandler>(
    State(users): State<Arc<Users<S>>>,
    mut request: Request,
) -> Response {
    let header = request.headers().get(header::AUTHORIZATION).and_then(|it| it.to_str().ok());
    let Some((user, service)) = header.and_then(|it| users.get(it.strip_prefix("Bearer ")?)) else {
        return (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, "Bearer")]).into_response();
    };
    request.extensions_mut().insert(user.clone());
    service.handle(request).await.into_response()
}
