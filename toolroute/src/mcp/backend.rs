//! What differs between the two kinds of server: where a call that the guard lets through is run.

use std::fmt;

use rmcp::RoleServer;
use rmcp::model::{CallToolRequestParams, Implementation};
use rmcp::service::RequestContext;

use super::address::Address;
use super::host::Host;
use super::record::Response;
use crate::{Call, Options, Outcome, Policy, Run, Snapshot};

/// Who is calling: the run, and the request.
#[derive(Clone, Copy)]
pub struct Caller<'a> {
    pub(super) run_id: &'a str,
    pub(super) context: &'a RequestContext<RoleServer>,
}

impl<'a> Caller<'a> {
    /// The run's key in the [`Store`](super::Store). Whoever knows it may be able to take the run's
    /// next step.
    pub fn run_id(&self) -> &'a str {
        self.run_id
    }

    /// The request. Over HTTP, its `extensions` hold the `http::request::Parts`.
    pub fn context(&self) -> &'a RequestContext<RoleServer> {
        self.context
    }
}

// The run's id and the request's headers are secrets.
impl fmt::Debug for Caller<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Caller").field("request", &self.context.id).finish_non_exhaustive()
    }
}

/// How a call stands that runs outside the run.
pub(super) enum Fate {
    /// The text of its result, or of its error.
    Ended(Result<String, String>),
    /// It goes on after this request: it has asked a question, or is a task.
    Open,
    /// It may have had its effect, and no result will come.
    Lost,
}

pub(super) trait Backend: Sync {
    type Policy: Policy;

    /// It is another's server, which may ask questions of its own and whose responses pass untouched.
    const IS_WRAPPED: bool;

    fn host(&self) -> &Host;

    fn info(&self) -> Implementation;

    fn resume(&self, run: Snapshot, caller: Caller<'_>) -> Result<Run<Self::Policy>, String>;

    /// Adds what the guard needs to judge a call of this name.
    fn equip(
        &self,
        options: Options,
        name: &str,
        caller: Caller<'_>,
    ) -> impl Future<Output = Options> + Send;

    /// Runs a call that waits for its result. The response, if there is one, is for the client.
    fn run_outside(
        &self,
        call: &Call<'static>,
        request: &CallToolRequestParams,
        caller: Caller<'_>,
    ) -> impl Future<Output = (Fate, Option<Response>)> + Send;

    /// Asks after a task that `run_outside` began.
    fn look_up(&self, task: &str, caller: Caller<'_>) -> impl Future<Output = Fate> + Send;

    /// The response for an outcome that brought none.
    fn respond(&self, outcome: &Outcome, run: &Run<Self::Policy>, address: &Address) -> Response;
}
