//! A response, and the notes on how the run stands, which follow it as a last text.

use rmcp::model::{CallToolResult, ContentBlock, Implementation, MetaObject};
use serde_json::{Value, json};

use super::address::{Address, Kind, Unaddressed};
use super::describe;
use super::handle::Opening;
use super::lease::Trouble;
use super::output::set_meta;
use super::record::Response;
use crate::text::Excerpt;
use crate::{Policy, Run, Status};

pub(super) struct Reply {
    response: Box<Response>,
    notes: Vec<String>,
}

impl From<Response> for Reply {
    fn from(response: Response) -> Self {
        Self { response: Box::new(response), notes: Vec::new() }
    }
}

impl Reply {
    fn error(text: String) -> Self {
        Response::Result(CallToolResult::error(vec![ContentBlock::text(text)])).into()
    }

    /// For a call that did not get as far as the guard.
    pub(super) fn not_run(tool: &str, why: impl std::fmt::Display) -> Self {
        Self::error(format!("Error: `{}` was not run: {why}.", Excerpt::name(tool)))
    }

    /// For a call with an answer that the run is not waiting for.
    pub(super) fn stale_answer(tool: &str) -> Self {
        Self::error(format!(
            "Error: `{}` was not started by this request: the approval that it carries was given for \
             another call, or is used up. If this request was sent before, the tool may have run then.",
            Excerpt::name(tool)
        ))
    }

    pub(super) fn unaddressed(tool: &str, why: &Unaddressed, opening: &Opening) -> Self {
        let Unaddressed::Handle = why else { return Self::not_run(tool, why) };
        let (handle, entries) = (&opening.handle, opening.entry_list());
        let why = format!(
            "its `{handle}` is unknown or has expired. Copy it exactly from the last result, or \
             begin a new run by calling {entries} without it"
        );
        Self::not_run(tool, why)
    }

    pub(super) fn expired_connection(tool: &str, opening: &Opening) -> Self {
        let entries = opening.entry_list();
        let why = format!("this connection's run has expired. Begin a new one with {entries}");
        Self::not_run(tool, why)
    }

    /// For a refused call that came without a handle.
    pub(super) fn without_run(mut self, opening: &Opening) -> Self {
        let (handle, entries) = (&opening.handle, opening.entry_list());
        self.notes.push(format!(
            "This call had no `{handle}`, so it was checked as the first of a new run. To go on \
             with a run, pass its `{handle}`. To get one, call {entries} without it."
        ));
        self
    }

    /// The tool may have run, so its result is still given.
    pub(super) fn unsaved(
        mut self,
        trouble: &Trouble,
        address: &Address,
        opening: &Opening,
    ) -> Self {
        self.give_handle(address, opening);
        self.notes.push(format!(
            "The run could not be saved ({trouble}). It may not have moved, and if the tool \
             started, it may count as interrupted."
        ));
        self
    }

    /// Adds what the model needs for its next call.
    pub(super) fn standing(
        mut self,
        run: &Run<impl Policy>,
        address: &Address,
        opening: &Opening,
    ) -> Self {
        let status = run.status();
        self.set_meta("status", json!(status));
        self.set_meta("legal", run.legal_names().collect());
        self.give_handle(address, opening);
        let has_handle = address.handle().is_some();
        let failed = matches!(&*self.response, Response::Result(it) if it.is_error == Some(true));
        self.notes.extend(match status {
            Status::Finished | Status::Stuck if has_handle => Some(format!(
                "This run is over. To begin another, call {} without `{}`.",
                opening.entry_list(),
                opening.handle
            )),
            Status::Finished | Status::Stuck if failed => Some(match address.kind {
                Kind::Bound => "This run is over. Stop, and tell the user.".to_owned(),
                _ => "This run is over. A new connection begins another.".to_owned(),
            }),
            Status::Ready if run.legal_names().next().is_none() => {
                Some("No tool is legal now, but one will be after a wait.".to_owned())
            }
            Status::Ready if has_handle => Some(format!(
                "Pass it in your next call, to {}.",
                describe::list(run.legal_names(), "or")
            )),
            Status::Paused if run.pause().is_some_and(|pause| pause.needs_approval()) => {
                Some("Repeating the call that waits asks the user again.".to_owned())
            }
            Status::Stalled => Some(
                "Call after call has been refused. Call a legal tool, or stop and tell the user."
                    .to_owned(),
            ),
            _ => None,
        });
        // The server never sees the final answer, so a reminder is all that it can give.
        if let Some(owed) = run.unmet_must_call() {
            self.notes.push(format!("Do not give your final answer yet: {}.", owed.reason()));
        }
        self
    }

    fn give_handle(&mut self, address: &Address, opening: &Opening) {
        // A model that only forgot its handle must notice that its history is not in this run.
        if let Kind::New(_) = address.kind {
            self.notes.push("This call began a new run.".to_owned());
        }
        if let Some(handle) = address.handle() {
            self.set_meta("handle", handle.into());
            self.notes.push(format!("{}: {handle}", opening.handle));
        }
    }

    fn set_meta(&mut self, field: &str, value: Value) {
        if let Response::Result(result) = &mut *self.response {
            set_meta(result, field, value);
        }
    }

    pub(super) fn signed(mut self, info: Option<Implementation>) -> Self {
        match (&mut *self.response, info) {
            (Response::Result(result), Some(info)) => sign(&mut result.meta, &info),
            (Response::Question(question), Some(info)) => sign(&mut question.meta, &info),
            _ => {}
        }
        self
    }

    pub(super) fn into_response(mut self) -> Response {
        if let Response::Result(result) = &mut *self.response
            && !self.notes.is_empty()
        {
            result.content.push(ContentBlock::text(self.notes.join("\n")));
        }
        *self.response
    }
}

/// Protocol 2026-07-28 has no handshake, so a server names itself in each result.
pub(super) fn sign(meta: &mut Option<MetaObject>, info: &Implementation) {
    meta.get_or_insert_default()
        .insert("io.modelcontextprotocol/serverInfo".to_owned(), json!(info));
}
