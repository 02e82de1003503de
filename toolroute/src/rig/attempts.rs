//! Carries a run from one attempt of a plain typed prompt to the next.
//!
//! rig retries by starting over, and tells hooks nothing of it. So a typed prompt that may have
//! failed leaves its snapshot, and the same prompt takes it up if it comes from the same task. The
//! state is not carried: were this another caller's prompt after all, it would act as the first.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Mutex;
use std::task::{Poll, Waker};

use rig_agent::agent::SettledOutcome;
use rig_core::message::Message;
use serde::Serialize;
use serde_json::Value;

use super::fit::surely_parses;
use super::shared::locked;
use crate::{Policy, Run, Snapshot};

/// A last attempt is never taken up, so the oldest must go. A retry comes at once.
const KEPT: usize = 1024;

/// What a prompt began with.
pub(super) struct Beginning {
    pub(super) prompt: Message,
    pub(super) history: Vec<Message>,
}

pub(super) struct Attempt {
    schema: Value,
    /// Digests of what the attempts of one prompt have in common.
    question: u64,
    history: u64,
    new_run: u64,
}

struct Failed {
    /// Holding it keeps its address from going to another task.
    task: Waker,
    question: u64,
    history: u64,
    /// What rig's memory has added to the history, in which the next attempt's then ends.
    last_remembered: Option<u64>,
    snapshot: Snapshot,
}

#[derive(Default)]
pub(super) struct Attempts(Mutex<VecDeque<Failed>>);

impl Attempts {
    /// Gives a new run the record of the attempt before it, if there was one.
    pub(super) async fn begin<P: Policy>(
        &self,
        beginning: &Beginning,
        schema: &Value,
        run: &mut Run<P>,
    ) -> Result<Attempt, String> {
        let new_run = digest(&run.snapshot());
        let question = digest(&(&beginning.prompt, schema, new_run));
        let (history, last) = (digest(&beginning.history), beginning.history.last().map(digest));
        let task = task().await;
        let is_before = |it: &Failed| {
            (it.task.data(), it.question) == (task.data(), question)
                && (it.history == history || last.is_some() && it.last_remembered == last)
        };
        let mut failed = locked(&self.0);
        if let Some(before) = failed.iter().rposition(is_before).and_then(|at| failed.remove(at)) {
            run.take_up(before.snapshot).map_err(|error| error.to_string())?;
        }
        Ok(Attempt { schema: schema.clone(), question, history, new_run })
    }

    pub(super) async fn end(
        &self,
        attempt: Attempt,
        outcome: SettledOutcome<'_>,
        snapshot: Snapshot,
    ) {
        let Attempt { schema, question, history, new_run } = attempt;
        let last_remembered = match outcome {
            SettledOutcome::Response(it) if surely_parses(&it.output(), &schema) => return,
            SettledOutcome::Response(it) if it.memory_append.is_some() => it.messages.last(),
            _ => None,
        };
        if digest(&snapshot) == new_run {
            return;
        }
        let (task, last_remembered) = (task().await, last_remembered.map(digest));
        let mut failed = locked(&self.0);
        if failed.len() == KEPT {
            failed.pop_front();
        }
        failed.push_back(Failed { task, question, history, last_remembered, snapshot });
    }
}

async fn task() -> Waker {
    poll_fn(|context| Poll::Ready(context.waker().clone())).await
}

fn digest(value: &impl Serialize) -> u64 {
    let mut hasher = DefaultHasher::new();
    serde_json::to_vec(value).ok().hash(&mut hasher);
    hasher.finish()
}
