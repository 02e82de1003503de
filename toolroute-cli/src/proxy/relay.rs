//! Decides what becomes of each line. All but tool calls and tool lists pass as they are.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};

use super::approval;
use super::calls::{Calls, QUESTION_PREFIX};
use super::catalog;
use super::gate::Gate;
use super::link::{Link, Purpose};
use super::progress::{Ending, Progress};
use super::request::{Dialect, Request};
use super::unique::unique_name;
use crate::failure::{excerpt, note};
use crate::json;
use crate::mcp::listing::Listing;
use crate::mcp::message::{self, INVALID_REQUEST, Id, Message, PARSE_ERROR};
use crate::policy::Policy;

/// An `Err` from any method is the reason to stop the proxy.
pub struct Relay {
    policy: Arc<Policy>,
    link: Link,
    calls: Calls,
    fit: Fit,
    timeout: Duration,
    patience: Duration,
    client_has_left: bool,
}

/// Whether the policy fits the server's tools. No call is judged until that is known.
enum Fit {
    Unknown,
    /// `is_stale` once the list has changed meanwhile.
    Asked {
        listing: Listing,
        dialect: Dialect,
        is_stale: bool,
    },
    Verified,
}

impl Relay {
    pub fn new(
        policy: Arc<Policy>,
        gate: Gate,
        link: Link,
        timeout: Duration,
        patience: Duration,
    ) -> Self {
        let calls = Calls::new(gate);
        Self { policy, link, calls, fit: Fit::Unknown, timeout, patience, client_has_left: false }
    }

    pub fn client_says(&mut self, line: &str) -> Result<(), String> {
        let Some(message) = Message::parse(line) else {
            self.reject_non_object(line);
            return Ok(());
        };
        let known = ["jsonrpc", "id", "method", "params", "result", "error"];
        let reject = |why: &str| self.reject(message.id.as_ref(), INVALID_REQUEST, why);
        if let Some(key) = message.members.ambiguous(&known) {
            reject(&format!("the key `{}` is repeated or misspelt", excerpt(key)));
            return Ok(());
        }
        match (message.method.as_deref(), message.id.clone()) {
            (None, id) if message.is_response() => self.client_answers(id, &message)?,
            (None, _) => reject("a message needs a `method`, a `result` or an `error`"),
            (Some(_), None) if message.members.has("id") => {
                reject("an `id` is a string or a number")
            }
            (Some("tools/call"), None) => reject("a call needs an `id`"),
            (Some(method), None) => self.client_notifies(method, &message),
            (Some(_), Some(id))
                if self.link.is_taken(&id) || self.calls.held().any(|it| it.id == id) =>
            {
                reject("an earlier request with this `id` has not been answered");
            }
            (Some(method), Some(id)) => self.client_requests(method, id, &message),
        }
        self.go_on()
    }

    pub fn reject(&self, id: Option<&Id>, code: i32, why: &str) {
        note(format!("rejected a message from the client: {why}"));
        self.link.tell_client(&message::error(id, code, &format!("toolroute: {why}")));
    }

    fn reject_non_object(&self, line: &str) {
        let Some(batch) = json::items(line) else {
            return self.reject(None, PARSE_ERROR, "a line must be one JSON object");
        };
        let why = "batches are not supported; send each message on a line of its own";
        let requests =
            batch.into_iter().filter_map(Message::parse).filter(|it| it.method.is_some());
        let ids: Vec<_> = requests.filter_map(|request| request.id).collect();
        ids.iter().for_each(|id| self.reject(Some(id), INVALID_REQUEST, why));
        if ids.is_empty() {
            self.reject(None, INVALID_REQUEST, why);
        }
    }

    fn client_requests(&mut self, method: &str, id: Id, message: &Message<'_>) {
        let task = || message.params().string("taskId").unwrap_or_default();
        let purpose = match method {
            "tools/call" => {
                return match Request::parse(id, message, &self.policy) {
                    Ok(request) => self.calls.arrive(request, &mut self.link),
                    Err(refusal) => self.link.tell_client(&refusal),
                };
            }
            "tools/list" => {
                // Asked first, so that a policy which does not fit is reported in place of the list.
                self.verify(Dialect::of(&message.params()));
                Purpose::List
            }
            "initialize" => {
                let capabilities = message.params().get("capabilities").map(serde_json::from_str);
                self.calls.meet_client(&capabilities.and_then(Result::ok).unwrap_or_default());
                Purpose::Plain
            }
            "tasks/get" | "tasks/cancel" => Purpose::TaskState(task()),
            "tasks/result" => Purpose::TaskResult(task()),
            "subscriptions/listen" => Purpose::Listen,
            _ => Purpose::Plain,
        };
        self.link.request(id, purpose, message.line);
    }

    fn client_notifies(&mut self, method: &str, message: &Message<'_>) {
        if let Some(id) = cancelled(method, message) {
            self.link.abandon(&id);
            if self.calls.cancel(&id, &self.link) {
                return;
            }
        }
        self.link.tell_server(message.line);
    }

    fn client_answers(&mut self, id: Option<Id>, response: &Message<'_>) -> Result<(), String> {
        match id {
            Some(id) if is_question(&id) => {
                return self.calls.answer(&id, approval::consent_in(response), &mut self.link);
            }
            Some(id) => self.link.server_has_asked(&id),
            None => {}
        }
        self.link.tell_server(response.line);
        Ok(())
    }

    pub fn server_says(&mut self, line: &str) -> Result<(), String> {
        let Some(message) =
            Message::parse(line).filter(|it| it.method.is_some() || it.is_response())
        else {
            report_noise(line);
            return Ok(());
        };
        match (message.method.as_deref(), &message.id) {
            (None, Some(id)) => return self.server_answers(id, &message),
            // The answer would pass for an approval.
            (Some(_), Some(id)) if is_question(id) => {
                self.link.tell_server(&message::error(
                    Some(id),
                    INVALID_REQUEST,
                    "toolroute: this id is reserved",
                ));
                return Ok(());
            }
            (Some("ping"), _) | (None, None) => {}
            (Some(_), Some(id)) => self.link.server_asks(id),
            (Some(method), None) => self.server_notifies(method, &message),
        }
        self.settle_then_relay(line)
    }

    fn server_notifies(&mut self, method: &str, message: &Message<'_>) {
        match method {
            "notifications/progress" => self.link.note_progress(),
            "notifications/tasks" | "notifications/tasks/status" => {
                let task = message.params();
                self.calls.advance_task(
                    &task.string("taskId").unwrap_or_default(),
                    Ending::of_task(&task),
                );
            }
            // A tool that was renamed would become one of the others, and lose its rules.
            "notifications/tools/list_changed" if self.policy.allows_others => {
                match &mut self.fit {
                    Fit::Asked { is_stale, .. } => *is_stale = true,
                    fit => *fit = Fit::Unknown,
                }
            }
            _ => cancelled(method, message).iter().for_each(|id| self.link.server_has_asked(id)),
        }
    }

    fn server_answers(&mut self, id: &Id, response: &Message<'_>) -> Result<(), String> {
        match self.link.answered(id) {
            // The request was cancelled, or has had an error in place of this.
            None => return Ok(()),
            Some(Purpose::Verify) => return self.take_page(response).and_then(|()| self.go_on()),
            Some(Purpose::List) => {
                return self.settle_then_relay(&catalog::with_rules(&self.policy, response));
            }
            Some(Purpose::Call) => self.calls.advance(id, Progress::of(response)),
            Some(Purpose::TaskState(task)) => {
                self.calls
                    .advance_task(&task, response.result().and_then(|it| Ending::of_task(&it)));
            }
            Some(Purpose::TaskResult(task)) => {
                // An error may be the call's own, or may say that its result has been lost.
                let lost = || Ending::interrupted(&response.error_text());
                let ending = response.result().map_or_else(lost, |it| Ending::of_result(&it));
                self.calls.advance_task(&task, Some(ending));
            }
            Some(Purpose::Plain | Purpose::Listen) => {}
        }
        self.settle_then_relay(response.line)
    }

    /// The client hears of a call's end once that is saved, and also if it could not be.
    fn settle_then_relay(&mut self, line: &str) -> Result<(), String> {
        let settled = self.calls.settle();
        self.link.tell_client(line);
        settled.and_then(|()| self.go_on())
    }

    fn go_on(&mut self) -> Result<(), String> {
        self.calls.settle()?;
        if matches!(self.fit, Fit::Verified) {
            return self.calls.admit(&mut self.link);
        }
        let dialect = self.calls.held().next().map(|request| request.dialect.clone());
        dialect.into_iter().for_each(|dialect| self.verify(dialect));
        Ok(())
    }

    /// The client's own listing will not do: it may have cached one, or stop at the first page.
    fn verify(&mut self, dialect: Dialect) {
        if matches!(self.fit, Fit::Unknown) {
            ask_for_page(&mut self.link, json!({}), &dialect);
            self.fit = Fit::Asked { listing: Listing::default(), dialect, is_stale: false };
        }
    }

    fn take_page(&mut self, response: &Message<'_>) -> Result<(), String> {
        let Fit::Asked { listing, dialect, is_stale } = &mut self.fit else { return Ok(()) };
        let Some(page) = response.members.get("result") else {
            self.give_up_listing(&excerpt(&response.error_text()));
            return Ok(());
        };
        match listing.add(page)? {
            Some(params) => ask_for_page(&mut self.link, params, dialect),
            None => match catalog::verify(&self.policy, &listing.tools) {
                Ok(()) => {
                    self.calls.adopt_tools(std::mem::take(&mut listing.tools));
                    self.fit = Fit::Verified;
                }
                // Some servers add tools just after the handshake.
                Err(_) if *is_stale => self.fit = Fit::Unknown,
                Err(why) => return Err(why),
            },
        }
        Ok(())
    }

    fn give_up_listing(&mut self, why: &str) {
        self.fit = Fit::Unknown;
        self.calls.fail_held(&format!("the server did not list its tools: {why}"), &self.link);
    }

    pub fn client_leaves(&mut self) {
        self.client_has_left = true;
    }

    /// Ends what has waited too long. Tells whether the client has left, and is owed nothing more.
    pub fn tick(&mut self) -> Result<bool, String> {
        for overdue in self.link.take_overdue(self.timeout) {
            let why = format!(
                "the server gave no answer for {} s (see --timeout)",
                self.timeout.as_secs_f64()
            );
            note(format!("gave up request {}: {why}", excerpt(&overdue.id.json)));
            self.link.tell_server(&message::cancellation(&overdue.id, &why));
            match overdue.purpose {
                Purpose::Verify => self.give_up_listing(&why),
                Purpose::Call => {
                    self.link.fail(&overdue.id, &format!("{why}; the call may have had an effect"))
                }
                _ => self.link.fail(&overdue.id, &why),
            }
            self.calls.advance(&overdue.id, Progress::Ended(Ending::interrupted(&why)));
        }
        let (to_answer, to_return, why) = match self.client_has_left {
            true => (Duration::ZERO, Duration::ZERO, "the client has left"),
            false => (self.timeout, self.patience, "no answer came in time"),
        };
        self.calls.stop_asking(to_answer, why, &mut self.link)?;
        self.calls.give_up_on_client(to_return, &self.link);
        self.go_on()?;
        let is_owed =
            self.link.awaits(|it| *it != Purpose::Listen) || self.calls.held().next().is_some();
        Ok(self.client_has_left && (!is_owed || self.link.server_waits()))
    }

    /// Answers every open request with `why`, and closes the server's input.
    pub fn close(mut self, why: &str) -> Result<(), String> {
        self.link.close(why);
        self.calls.close(why, &self.link)
    }
}

pub fn report_noise(line: &str) {
    note(format!("dropped a line from the server that is no JSON-RPC message: {}", excerpt(line)));
}

fn is_question(id: &Id) -> bool {
    id.key.trim_start_matches('"').starts_with(QUESTION_PREFIX)
}

/// The request that a notification cancels.
fn cancelled(method: &str, message: &Message<'_>) -> Option<Id> {
    (method == "notifications/cancelled").then(|| Id::parse(message.params().get("requestId")?))?
}

fn ask_for_page(link: &mut Link, mut params: Value, dialect: &Dialect) {
    if let Some(meta) = &dialect.0 {
        params["_meta"] = meta.clone();
    }
    let id = Id::named(&format!("toolroute-list-{}", unique_name()));
    let line = message::request(&id, "tools/list", params);
    link.request(id, Purpose::Verify, &line);
}
