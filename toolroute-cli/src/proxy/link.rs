//! Both pipes, and the requests that the server has still to answer.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use crate::mcp::lines::Outlet;
use crate::mcp::message::{self, INTERNAL_ERROR, Id};

/// What the response to a request means to the proxy.
#[derive(Clone, PartialEq)]
pub enum Purpose {
    Plain,
    /// It is answered only when the client stops listening.
    Listen,
    List,
    /// The proxy's own `tools/list`, of which the client knows nothing.
    Verify,
    Call,
    /// `tasks/get` or `tasks/cancel`, with the task.
    TaskState(String),
    TaskResult(String),
}

pub struct Pending {
    pub id: Id,
    pub purpose: Purpose,
    since: Instant,
}

pub struct Link {
    client: Outlet,
    /// `None` once it is closed.
    server: Option<Outlet>,
    pending: HashMap<String, Pending>,
    /// Requests that were given up. Their ids stay taken, or a late response would pass for another's.
    abandoned: HashSet<String>,
    /// The server's requests that the client has still to answer.
    asked: HashSet<String>,
    /// When the server last showed that it is working, or had a reason to wait.
    sign_of_life: Instant,
}

impl Link {
    pub fn new(client: Outlet, server: Outlet) -> Self {
        Self {
            client,
            server: Some(server),
            pending: HashMap::new(),
            abandoned: HashSet::new(),
            asked: HashSet::new(),
            sign_of_life: Instant::now(),
        }
    }

    pub fn tell_client(&self, line: &str) {
        self.client.send(line);
    }

    pub fn tell_server(&self, line: &str) {
        self.server.iter().for_each(|server| server.send(line));
    }

    /// Answers a request with an error of the proxy's own.
    pub fn fail(&self, id: &Id, why: &str) {
        self.tell_client(&message::error(Some(id), INTERNAL_ERROR, &format!("toolroute: {why}")));
    }

    /// Sends the server a request, and awaits its response.
    pub fn request(&mut self, id: Id, purpose: Purpose, line: &str) {
        self.tell_server(line);
        self.pending.insert(id.key.clone(), Pending { id, purpose, since: Instant::now() });
    }

    pub fn is_taken(&self, id: &Id) -> bool {
        self.pending.contains_key(&id.key) || self.abandoned.contains(&id.key)
    }

    /// The request that a response answers, unless nobody waits for it.
    pub fn answered(&mut self, id: &Id) -> Option<Purpose> {
        self.abandoned.remove(&id.key);
        self.pending.remove(&id.key).map(|pending| pending.purpose)
    }

    pub fn abandon(&mut self, id: &Id) {
        self.abandoned.extend(self.pending.remove_entry(&id.key).map(|(key, _)| key));
    }

    pub fn awaits(&self, is_wanted: impl Fn(&Purpose) -> bool) -> bool {
        self.pending.values().any(|pending| is_wanted(&pending.purpose))
    }

    pub fn server_asks(&mut self, id: &Id) {
        self.asked.insert(id.key.clone());
    }

    /// The server's request was answered or cancelled.
    pub fn server_has_asked(&mut self, id: &Id) {
        if self.asked.remove(&id.key) {
            self.note_progress();
        }
    }

    pub fn server_waits(&self) -> bool {
        !self.asked.is_empty()
    }

    pub fn note_progress(&mut self) {
        self.sign_of_life = Instant::now();
    }

    /// Gives up the requests on which the server has been silent for too long.
    pub fn take_overdue(&mut self, timeout: Duration) -> Vec<Pending> {
        if self.server_waits() || self.sign_of_life.elapsed() < timeout {
            return Vec::new();
        }
        let is_overdue =
            |it: &Pending| it.purpose != Purpose::Listen && it.since.elapsed() >= timeout;
        let overdue = self.pending.extract_if(|_, it| is_overdue(it)).map(|(_, it)| it);
        let mut overdue: Vec<_> = overdue.collect();
        overdue.sort_by_key(|it| it.since);
        self.abandoned.extend(overdue.iter().map(|it| it.id.key.clone()));
        overdue
    }

    /// Closes the server's input, and answers all that the client still waits for.
    pub fn close(&mut self, why: &str) {
        self.server = None;
        let mut pending: Vec<_> = self.pending.drain().map(|(_, it)| it).collect();
        pending.sort_by_key(|it| it.since);
        pending
            .iter()
            .filter(|it| it.purpose != Purpose::Verify)
            .for_each(|it| self.fail(&it.id, why));
    }
}
