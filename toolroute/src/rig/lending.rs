//! What rig has for a call, and lends to the run while the call is with it: its tool context and
//! its span.

use std::sync::Arc;

use rig_core::tool::ToolContext;

use super::prompt::Prompt;
use crate::run::event::Loan;
use crate::run::trace::{HostSpan, HostSpans};
use crate::{Context, Policy, Run};

impl<'a> Context<'a> {
    /// What the prompt was given by rig's `tool_context`. It is `None` when rig did not make the call.
    pub fn tool_context(&self) -> Option<&'a ToolContext> {
        self.observers.lent()
    }
}

impl<P: Policy> Prompt<P> {
    /// Lends rig's spans of these calls, by their ids. Letting the run go ends the loan.
    pub(super) fn lend<'a>(
        &self,
        run: &mut Run<P>,
        spans: impl IntoIterator<Item = (&'a str, Option<HostSpan>)>,
    ) {
        let spans = spans.into_iter().filter_map(|(id, span)| Some((id.to_owned(), span?)));
        let spans = HostSpan::current().map(|_| Arc::new(HostSpans(spans.collect())) as Loan);
        let context = self.state().context.clone().map(|context| context as Loan);
        run.borrow_only(context.into_iter().chain(spans).collect());
    }
}
