//! Answers in progress. One goes on without its request, so a page that reloads can join it again.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use serde_json::json;
use tokio::sync::{Mutex, Notify, watch};

use crate::stream::Writer;

/// One answer so far. A change to the writer wakes its streams, which end when this is dropped.
#[derive(Default)]
pub struct Feed {
    pub writer: watch::Sender<Writer>,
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
    pub async fn ended(self: Arc<Self>) {
        let mut writer = self.writer.subscribe();
        drop(self);
        while writer.changed().await.is_ok() {}
    }

    /// Streams the `start` chunk, and then the chunks from place `from` on.
    pub fn follow(&self, from: usize) -> Response {
        let next = move |(mut writer, at): (watch::Receiver<Writer>, usize)| async move {
            let chunk = writer.wait_for(|it| at < it.chunks.len()).await.ok()?.chunks[at].clone();
            Some((Event::default().json_data(chunk), (writer, from.max(at + 1))))
        };
        let done = stream::iter([Ok(Event::default().data("[DONE]"))]);
        let events = stream::unfold((self.writer.subscribe(), 0), next).chain(done);
        let headers = [("x-vercel-ai-ui-message-stream", "v1"), ("x-accel-buffering", "no")];
        (headers, Sse::new(events).keep_alive(KeepAlive::default())).into_response()
    }

    /// Drives an answer to its end, unless it is stopped or nobody follows it for `grace`.
    pub async fn drive(self: Arc<Self>, answer: impl Future<Output = ()>, grace: Duration) {
        let deserted = async {
            while self.writer.receiver_count() > 0 {
                self.writer.closed().await;
                tokio::time::sleep(grace).await;
            }
        };
        tokio::select! {
            biased;
            () = self.stop.notified() => {}
            () = answer => return,
            () = deserted => {}
        }
        self.writer.send_modify(|writer| writer.chunks.push(json!({"type": "abort"})));
    }
}
