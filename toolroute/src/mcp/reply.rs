//! Tool results. The first text is the outcome, untouched; a second may say how the run stands.
//!
//! There is no `structuredContent`: a client that shows a model only that would lose the handle.

use rmcp::model::{CallToolResult, ContentBlock, MetaObject};
use serde_json::{Value, json};

use super::address::Address;
use super::catalog::Catalog;
use super::describe;
use super::lease::Trouble;
use crate::run::outcome::Interruption;
use crate::text::Excerpt;
use crate::{Call, Outcome, Policy, Run, Status};

/// The key in a result's `_meta`, for programs.
const META: &str = "toolroute/run";

pub(super) struct Reply {
    text: String,
    success: bool,
    notes: Vec<String>,
    meta: Box<Value>,
}

impl Reply {
    pub(super) fn of(outcome: Outcome) -> Self {
        let meta = outcome.violation().map_or(json!({}), |it| json!({ "violation": it }));
        Self {
            success: outcome.is_success(),
            text: outcome.into_content(),
            notes: vec![],
            meta: meta.into(),
        }
    }

    /// For a call that did not get as far as the guard.
    pub(super) fn not_run(tool: &str, why: impl std::fmt::Display) -> Self {
        let text = format!("Error: `{}` was not run: {why}.", Excerpt::name(tool));
        Self { text, success: false, notes: vec![], meta: json!({}).into() }
    }

    /// rmcp drops the result of a request that its client cancelled, but sends this one on shutdown.
    pub(super) fn interrupted(call: &Call<'_>) -> Self {
        Self::of(Outcome::interrupted(call, Interruption::Cancelled))
    }

    pub(super) fn unknown_handle(tool: &str, catalog: &Catalog) -> Self {
        let (handle, entries) = (&catalog.handle, catalog.entry_list());
        let why = format!(
            "its `{handle}` is unknown or has expired. Copy it exactly from the last result, or \
             begin a new run by calling {entries} without it"
        );
        Self::not_run(tool, why)
    }

    pub(super) fn expired_connection(tool: &str, catalog: &Catalog) -> Self {
        let entries = catalog.entry_list();
        let why = format!("this connection's run has expired. Begin a new one with {entries}");
        Self::not_run(tool, why)
    }

    /// For a refused call that came without a handle.
    pub(super) fn without_run(mut self, catalog: &Catalog) -> Self {
        let (handle, entries) = (&catalog.handle, catalog.entry_list());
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
        catalog: &Catalog,
    ) -> Self {
        self.give_handle(address, catalog);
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
        catalog: &Catalog,
    ) -> Self {
        let status = run.status();
        self.meta["status"] = json!(status);
        self.meta["legal"] = run.legal_names().collect();
        self.give_handle(address, catalog);
        let (has_handle, entries) = (address.handle().is_some(), catalog.entry_list());
        self.notes.extend(match status {
            Status::Finished | Status::Stuck if has_handle => Some(format!(
                "This run is over. To begin another, call {entries} without `{}`.",
                catalog.handle
            )),
            Status::Finished | Status::Stuck if !self.success => {
                Some("This run is over. A new connection begins another.".to_owned())
            }
            Status::Ready if run.legal_names().next().is_none() => {
                Some("No tool is legal now, but one will be after a wait.".to_owned())
            }
            Status::Ready if has_handle => Some(format!(
                "Pass it in your next call, to {}.",
                describe::list(run.legal_names(), "or")
            )),
            Status::Paused => Some("Repeating the call that waits asks the user again.".to_owned()),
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

    fn give_handle(&mut self, address: &Address, catalog: &Catalog) {
        // A model that only forgot its handle must notice that its history is not in this run.
        if let Address::New(_) = address {
            self.notes.push("This call began a new run.".to_owned());
        }
        if let Some(handle) = address.handle() {
            self.meta["handle"] = handle.into();
            self.notes.push(format!("{}: {handle}", catalog.handle));
        }
    }

    pub(super) fn into_result(self) -> CallToolResult {
        let notes = (!self.notes.is_empty()).then(|| self.notes.join("\n"));
        let content = [self.text].into_iter().chain(notes).map(ContentBlock::text).collect();
        let result = match self.success {
            true => CallToolResult::success(content),
            false => CallToolResult::error(content),
        };
        let mut meta = MetaObject::new();
        meta.insert(META.to_owned(), *self.meta);
        result.with_meta(Some(meta))
    }
}
