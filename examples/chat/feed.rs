//! Answers in progress. One goes on without its request, so a page that reloads can join it again.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use tokio::sync::{Notify, watch};

/// Every chunk of one answer so far. Its streams end when it is dropped.
#[derive(Default)]
pub struct Feed {
    pub chunks: watch::Sender<Vec<Value>>,
    pub stop: Notify,
}

/// By chat.
pub type Feeds = HashMap<String, Weak<Feed>>;

impl Feed {
    pub fn send(&self, chunk: Value) {
        self.chunks.send_modify(|chunks| chunks.push(chunk));
    }

    /// Streams the `start` chunk, and then the chunks from place `from` on.
    pub fn follow(&self, from: usize) -> Response {
        let start = self.chunks.borrow()[0].to_string();
        let rest = stream::unfold((self.chunks.subscribe(), from), async |(mut chunks, at)| {
            let chunk = chunks.wait_for(|all| at < all.len()).await.ok()?[at].to_string();
            Some((chunk, (chunks, at + 1)))
        });
        let events = (stream::iter([start]).chain(rest).chain(stream::iter(["[DONE]".to_owned()])))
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
