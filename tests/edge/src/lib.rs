//! An agent whose state, tools and hooks are not `Send` on `wasm32-unknown-unknown`.
//!
//! Other targets get `Arc` for `Rc`, so that the workspace's checks cover this crate.

use std::pin::pin;
#[cfg(target_family = "wasm")]
use std::rc::Rc as Shared;
#[cfg(not(target_family = "wasm"))]
use std::sync::Arc as Shared;
use std::sync::Mutex;
use std::task::{Context, Poll, Waker};

use toolroute::{Event, Options, router, tool};

/// What happened, in order.
#[derive(Clone, Default)]
pub struct Log(Shared<Mutex<Vec<String>>>);

impl Log {
    /// Adds a line.
    pub fn push(&self, line: impl ToString) {
        self.0.lock().unwrap().push(line.to_string());
    }

    /// Removes and returns the lines.
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }

    /// Holds the log across a suspension, as a future would hold a JavaScript value.
    async fn push_later(self, line: &str) -> Result<(), String> {
        let mut polls = [Poll::Pending, Poll::Ready(())].into_iter();
        std::future::poll_fn(|_| polls.next().unwrap()).await;
        self.push(line);
        Ok(())
    }

    /// Options with one hook of each kind, all writing here.
    pub fn hooks(&self) -> Options {
        let [gate, checkpoint, observer, sink] = std::array::from_fn(|_| self.clone());
        Options::new()
            .gate(move |_| gate.clone().push_later("gate"))
            .checkpoint(move |_| checkpoint.clone().push_later("checkpoint"))
            .on_warning(move |warning| sink.push(warning))
            .observe(move |event| {
                if let Event::Refused(_) = event {
                    observer.push("refused");
                }
            })
    }
}

/// Review a diff.
#[tool(next = [Commit])]
pub async fn review(#[state] log: &Log, diff: String) -> Result<(), String> {
    assert!(!diff.is_empty(), "there is nothing to review");
    log.clone().push_later("review").await
}

/// Commit the change.
#[tool(next = [], requires = [Review(diff)])]
pub async fn commit(#[state] log: &Log, diff: String) -> Result<String, String> {
    log.clone().push_later("commit").await.map(|()| diff)
}

router! {
    /// Review, then commit.
    pub Agent { tools = [Review, Commit], entry = [Review], state = Log }
}

/// Polls until the future is done: this target cannot park a thread.
pub fn finish<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return output;
        }
    }
}
