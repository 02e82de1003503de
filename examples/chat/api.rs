//! The HTTP routes, and what a request from `useChat` may ask for.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response, Result};
use axum::routing::{get, post};
use axum::{Json, Router};
use rig_agent::Agent;
use rusqlite::OptionalExtension;
use serde::Deserialize;
use serde_json::Value;

use crate::answer;
use crate::feed::Feeds;
use crate::shop::{Desk, Shop, Support};
use crate::store::Saved;
use crate::stream::Writer;
use crate::view::View;

struct App {
    agent: Agent,
    shop: Arc<Shop>,
    grace: Duration,
    feeds: Feeds,
}

pub fn routes(agent: Agent, shop: Arc<Shop>, grace: Duration) -> Router {
    let file = |kind: &'static str, text: &'static str| {
        let policy = "default-src 'self'; img-src data:; frame-ancestors 'none'";
        get(async move || ([("content-type", kind), ("content-security-policy", policy)], text))
    };
    Router::new()
        .route("/", file("text/html; charset=utf-8", include_str!("page/index.html")))
        .route("/chat.css", file("text/css", include_str!("page/chat.css")))
        .route("/chat.js", file("text/javascript", include_str!("page/chat.js")))
        .route("/graph.js", file("text/javascript", include_str!("page/graph.js")))
        .route("/help/{slug}", get(article))
        .route("/api/graph", get(async || Json(Support::graph())))
        .route("/api/chat", post(chat))
        .route("/api/chat/{id}", get(restore))
        .route("/api/chat/{id}/stream", get(resume))
        .route("/api/chat/{id}/stop", post(stop))
        .with_state(Arc::new(App { agent, shop, grace, feeds: Feeds::default() }))
}

#[derive(Deserialize)]
struct Request {
    id: String,
    messages: Vec<Value>,
    trigger: Option<String>,
}

/// All that is taken from the client. The history that it sends is never read.
enum Ask {
    Say(String),
    Decide { pause: u64, approved: bool, reason: String },
    Retry,
}

impl Request {
    fn ask(&self, stored: &View) -> Result<Ask, &'static str> {
        let last = self.messages.last().ok_or("the request has no message")?;
        let parts = last["parts"].as_array().into_iter().flatten();
        if last["role"] != "user" {
            let decided = parts.rev().find(|part| part["state"] == "approval-responded");
            let answer =
                &decided.ok_or("the last message has no text and no approval")?["approval"];
            let pause = answer["id"].as_str().and_then(|id| id.parse().ok());
            return Ok(Ask::Decide {
                pause: pause.ok_or("the approval's id is not one of this server's")?,
                approved: answer["approved"].as_bool().ok_or("`approved` must be a boolean")?,
                reason: answer["reason"].as_str().unwrap_or_default().to_owned(),
            });
        }
        let text: String = parts.filter_map(|part| part["text"].as_str()).collect();
        // A client also regenerates after a request that never arrived. Its text is then new here.
        let asked = stored.messages.iter().rfind(|message| message.role == "user");
        let is_stored = asked.is_some_and(|message| message.parts[0]["text"] == text);
        match self.trigger.as_deref() {
            _ if text.trim().is_empty() => Err("the message has no text"),
            Some("regenerate-message") if is_stored && stored.unfinished => Ok(Ask::Retry),
            Some("regenerate-message") if is_stored => Err("a finished answer cannot be redone"),
            _ => Ok(Ask::Say(text)),
        }
    }
}

async fn chat(State(app): State<Arc<App>>, Json(body): Json<Request>) -> Result<Response> {
    let feed = app.feeds.begin(&body.id).await;
    let (desk, saved, mut view) = app.open(&body.id)?;
    let ask = body.ask(&view).map_err(|error| (StatusCode::BAD_REQUEST, error))?;

    let asked = view.messages.iter().rposition(|message| message.role == "user").unwrap_or(0);
    let place = if matches!(ask, Ask::Say(_)) { view.messages.len() + 1 } else { asked + 1 };
    let mut writer = Writer::new(&body.id, place);
    if let (Ask::Decide { .. }, Some(answer)) = (&ask, view.messages.last_mut()) {
        // This client has the answer up to here, but one that resumes will need it all.
        let decided = answer.parts.iter_mut().filter(|part| part["state"] == "approval-requested");
        decided.for_each(|part| part["state"] = "input-available".into());
        writer.catch_up(&view);
    }
    let known = writer.chunks.len();
    feed.writer.send_replace(writer);

    let chat = answer::open(saved, desk, Arc::clone(&feed)).map_err(internal)?;
    let runner = match ask {
        Ask::Say(text) => Ok(chat.prompt(&app.agent, text)),
        Ask::Retry => Ok(chat.retry(&app.agent)),
        Ask::Decide { pause, approved: true, .. } => chat.approve(&app.agent, pause),
        Ask::Decide { pause, reason, .. } => chat.deny(&app.agent, pause, &reason),
    };
    let runner = runner.map_err(|error| (StatusCode::CONFLICT, error.to_string()))?;

    let response = feed.follow(known);
    let answer = answer::stream(runner, Arc::clone(&feed));
    tokio::spawn(feed.drive(answer, app.grace));
    Ok(response)
}

/// What a page starts from. `messages` fits the option of that name in `useChat`.
async fn restore(State(app): State<Arc<App>>, Path(id): Path<String>) -> Result<Json<View>> {
    Ok(Json(app.open(&id)?.2))
}

/// The answer in progress from its start, or "no content", as `useChat`'s `resume` expects.
async fn resume(State(app): State<Arc<App>>, Path(id): Path<String>) -> Response {
    app.feeds.get(&id).await.map_or(StatusCode::NO_CONTENT.into_response(), |feed| feed.follow(1))
}

/// Hanging up does not tell a stop from a reload, so a stop is asked for. It has happened on return.
async fn stop(State(app): State<Arc<App>>, Path(id): Path<String>) -> StatusCode {
    if let Some(feed) = app.feeds.get(&id).await {
        feed.stop.notify_one();
        feed.ended().await;
    }
    StatusCode::NO_CONTENT
}

async fn article(State(app): State<Arc<App>>, Path(slug): Path<String>) -> Result<String> {
    let query = "SELECT title || char(10, 10) || body FROM articles WHERE slug = ?";
    let text = app.shop.db().query_row(query, [slug], |row| row.get(0)).optional();
    Ok(text.map_err(internal)?.ok_or(StatusCode::NOT_FOUND)?)
}

impl App {
    fn open(&self, id: &str) -> Result<(Desk, Saved, View), (StatusCode, String)> {
        if !(1..=128).contains(&id.len()) {
            return Err((StatusCode::BAD_REQUEST, "a chat's id has 1 to 128 bytes".into()));
        }
        let desk = Desk { shop: Arc::clone(&self.shop), chat: id.to_owned() };
        let saved = Saved::open(&desk).map_err(internal)?;
        let view = View::of(&saved, &desk).map_err(internal)?;
        Ok((desk, saved, view))
    }
}

fn internal(error: impl std::fmt::Display) -> (StatusCode, String) {
    (StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}"))
}
