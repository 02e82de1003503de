//! One history for all agents, from their observers' events.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use toolroute::Event;

#[derive(Clone, Default)]
pub struct History(Arc<Mutex<Vec<Entry>>>);

struct Entry {
    agent: &'static str,
    depth: usize,
    what: &'static str,
    details: String,
}

impl History {
    pub fn record(&self, agent: &'static str, depth: usize, event: Event<'_>) {
        let (what, details) = match event {
            Event::Started { name, .. } => ("started", name.to_owned()),
            Event::Succeeded(call) => ("succeeded", format!("{}: {}", call.name(), call.content())),
            Event::Failed(call) => ("failed", format!("{}: {}", call.name(), call.content())),
            Event::Refused(call) => ("refused", call.content().to_owned()),
            Event::Finished => ("finished", String::new()),
            _ => return,
        };
        // A model's words must not start a line of their own, or steer the terminal.
        let details = details.replace(char::is_control, " ");
        self.entries().push(Entry { agent, depth, what, details });
    }

    pub fn lines(&self) -> String {
        let line = |Entry { agent, depth, what, details }: &Entry| {
            format!("{}{agent} {what} {details}", "    ".repeat(*depth)).trim_end().to_owned()
        };
        self.entries().iter().map(line).collect::<Vec<_>>().join("\n")
    }

    pub fn summary(&self) -> String {
        let entries = self.entries();
        let count = |what| entries.iter().filter(|entry| entry.what == what).count();
        let mut route: Vec<_> = entries.iter().filter(|e| e.depth == 0).map(|e| e.agent).collect();
        route.dedup();
        format!(
            "Summary: {}; {} calls succeeded, {} failed, {} were refused; depth {}",
            route.join(" -> "),
            count("succeeded"),
            count("failed"),
            count("refused"),
            entries.iter().map(|entry| entry.depth).max().unwrap_or(0),
        )
    }

    fn entries(&self) -> MutexGuard<'_, Vec<Entry>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
