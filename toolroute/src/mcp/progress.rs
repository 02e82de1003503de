//! Passes what a tool reports on to a client that asked for progress.

use rmcp::RoleServer;
use rmcp::model::ProgressNotificationParam;
use rmcp::service::RequestContext;
use tokio::sync::mpsc;

use crate::{Event, Options};

/// A tool never waits for the client: reports beyond this backlog are dropped.
const BACKLOG: usize = 256;

/// Options that also collect progress, and a future that sends it until they are dropped.
pub(super) fn relay(
    mut options: Options,
    context: &RequestContext<RoleServer>,
) -> (Options, impl Future<Output = ()>) {
    let reports = context.meta.get_progress_token().map(|token| {
        let (sender, reports) = mpsc::channel(BACKLOG);
        options = std::mem::take(&mut options).observe(move |event| {
            if let Event::Progress { data, .. } = event {
                let message = data.as_str().map_or_else(|| data.to_string(), str::to_owned);
                let _ = sender.try_send(message);
            }
        });
        (token, reports)
    });
    let sending = async move {
        let Some((token, mut reports)) = reports else { return };
        let mut count = 0.0;
        while let Some(message) = reports.recv().await {
            count += 1.0;
            let report = ProgressNotificationParam::new(token.clone(), count).with_message(message);
            if context.peer.notify_progress(report).await.is_err() {
                break;
            }
        }
    };
    (options, sending)
}
