//! Passes what a tool reports on to a client that asked for progress.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use rmcp::RoleServer;
use rmcp::model::{ProgressNotificationParam, ProgressToken};
use rmcp::service::RequestContext;
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::mpsc;

use crate::{Event, Options};

/// A tool never waits for the client: beyond this backlog, each report replaces the one before.
const BACKLOG: usize = 256;

/// What [`Context::progress_of`](crate::Context::progress_of) reports.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Share {
    progress: f64,
    total: f64,
    message: String,
}

#[derive(Default)]
struct Backlog {
    reports: VecDeque<ProgressNotificationParam>,
    last: Option<f64>,
    total: Option<f64>,
}

impl Backlog {
    fn push(&mut self, token: &ProgressToken, data: &Value) {
        let last = self.last.unwrap_or_default();
        let (progress, message) = match data.is_object().then(|| Share::deserialize(data)) {
            Some(Ok(share)) => {
                self.total = Some(share.total);
                (share.progress, share.message)
            }
            // Reports count as steps only where the tool counts none itself.
            _ => (
                if self.total.is_some() { last } else { last + 1.0 },
                data.as_str().map_or_else(|| data.to_string(), str::to_owned),
            ),
        };
        // The protocol demands that each number is greater than the last.
        let progress = self.last.map_or(progress, |last| progress.max(last.next_up()));
        self.last = Some(progress);
        let mut report = ProgressNotificationParam::new(token.clone(), progress);
        (report.total, report.message) = (self.total, Some(message).filter(|it| !it.is_empty()));
        self.reports.truncate(BACKLOG - 1);
        self.reports.push_back(report);
    }
}

/// Options that also collect progress, and a future that sends it until they are dropped.
pub(super) fn relay(
    mut options: Options,
    context: &RequestContext<RoleServer>,
) -> (Options, impl Future<Output = ()>) {
    let listening = context.meta.get_progress_token().map(|token| {
        let (backlog, (bell, rung)) = (Arc::new(Mutex::new(Backlog::default())), mpsc::channel(1));
        let reports = Arc::clone(&backlog);
        options = std::mem::take(&mut options).observe(move |event| {
            if let Event::Progress { data, .. } = event {
                reports.lock().unwrap_or_else(PoisonError::into_inner).push(&token, data);
                let _ = bell.try_send(());
            }
        });
        (backlog, rung)
    });
    let sending = async move {
        let Some((backlog, mut rung)) = listening else { return };
        let next = || backlog.lock().unwrap_or_else(PoisonError::into_inner).reports.pop_front();
        while rung.recv().await.is_some() {
            while let Some(report) = next() {
                if context.peer.notify_progress(report).await.is_err() {
                    return;
                }
            }
        }
    };
    (options, sending)
}
