//! Answers in progress. One goes on without its request, so a page that reloads can join it again.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use tokio::sync::{Mutex, Notify, watch};

/// Every chunk of one answer so far. Its streams end when it is dropped.
#[derive(Default)]
pub struct Feed {
    pub chunks: watch::Sender<Vec<Value>>,
    pub stop: Notify,
}

/// By chat. One answer runs at a time: two that opened the same pause could each approve it.
#[derive(Default)]
pub struct Feeds(Mutex<HashMap<String, Weak<Feed>>>);

impl Feeds {
    pub async fn get(&self, chat: &str) -> Option<Arc<Feed>> {
        self.0.lock().await.get(chat)?.upgrade()
    }

    /// Waits for the chat's earlier answers.
    pub async fn begin(&self, chat: &str) -> Arc<Feed> {
        loop {
            let mut feeds = self.0.lock().await;
            feeds.retain(|_, feed| feed.strong_count() > 0);
            let Some(earlier) = feeds.get(chat).and_then(Weak::upgrade) else {
                let feed = Arc::default();
                feeds.insert(chat.to_owned(), Arc::downgrade(&feed));
                return feed;
            };
            drop(feeds);
            earlier.ended().await;
        }
    }
}

impl Feed {
    pub fn send(&self, chunk: Value) {
        self.chunks.send_modify(|chunks| chunks.push(chunk));
    }

    pub async fn ended(self: Arc<Self>) {
        let mut chunks = self.chunks.subscribe();
        drop(self);
        while chunks.changed().await.is_ok() {}
    }

    /// Streams the `start` chunk, and then the chunks from place `from` on.
    pub fn follow(&self, from: usize) -> Response {
        let chunks =
            stream::unfold((self.chunks.subscribe(), 0), move |(mut chunks, at)| async move {
                let chunk = chunks.wait_for(|all| at < all.len()).await.ok()?[at].to_string();
                Some((chunk, (chunks, from.max(at + 1))))
            });
        let events = (chunks.chain(stream::iter(["[DONE]".to_owned()])))
            .map(|data| Ok::<_, Infallible>(Event::default().data(data)));
        let headers = [("x-vercel-ai-ui-message-stream", "v1"), ("x-accel-buffering", "no")];
        (headers, Sse::new(events).keep_alive(KeepAlive::default())).into_response()
    }

    /// Drives an answer to its end, unless it is stopped or nobody follows it for `grace`.
    pub async fn drive(self: Arc<Self>, answer: impl Future<Output = ()>, grace: Duration) {
        let deserted = async {
            while self.chunks.receiver_count() > 0 {
                self.chunks.closed().await;
                tokio::time::sleep(grace).await;
            }
        };
        tokio::select! {
            biased;
            () = self.stop.notified() => {}
            () = answer => return,
            () = deserted => {}
        }
        self.send(json!({"type": "abort"}));
    }
}
