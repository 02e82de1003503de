//! Runs the calls of a served router.

use std::pin::pin;
use std::sync::{Arc, OnceLock};

use rmcp::ServerHandler;
use rmcp::model::{CallToolRequestParams, CallToolResult, Implementation};
use serde_json::Value;

use super::address::Address;
use super::backend::{Backend, Caller, Fate};
use super::host::Host;
use super::output::result_of;
use super::record::Response;
use super::server::Server;
use crate::graph::tables::SharedTables;
use crate::run::job::Job;
use crate::unwind::{catch, catch_async};
use crate::{Call, Options, Outcome, Policy, Router, Run, Snapshot, ToolSpec};

/// A router as one request runs it.
#[derive(Clone)]
pub(super) struct Served<R>(R);

pub(super) struct ServedState<S> {
    /// Shared, so that many runs can borrow one value that is not `Clone`.
    app: Arc<S>,
    /// What the tool returned, if that was a `CallToolResult`.
    result: OnceLock<CallToolResult>,
}

impl<R: Router> Policy for Served<R> {
    type State = ServedState<R::State>;

    const SPECS: &'static [&'static ToolSpec] = R::SPECS;

    fn tables(&self) -> &SharedTables {
        self.0.tables()
    }

    async fn execute(job: &mut Job<'_>, state: &Self::State) {
        R::execute(job, &state.app).await;
        if let Some(result) = job.mcp_result().and_then(|json| serde_json::from_str(json).ok()) {
            state.result.get_or_init(|| result);
        }
    }
}

impl<R: Router, H: ServerHandler> Backend for Server<R, H> {
    type Policy = Served<R>;

    const IS_WRAPPED: bool = false;

    fn host(&self) -> &Host {
        &self.host
    }

    fn info(&self) -> Implementation {
        self.info.clone()
    }

    fn resume(&self, run: Snapshot, caller: Caller<'_>) -> Result<Run<Served<R>>, String> {
        let app =
            catch(|| (self.state)(caller)).ok_or("the server panicked while making its state")?;
        let state = ServedState { app, result: OnceLock::new() };
        Run::resume(Served(R::default()), run, state).map_err(|error| error.to_string())
    }

    async fn equip(&self, options: Options, _: &str, _: Caller<'_>) -> Options {
        let tables = &*R::graph().0;
        if self.supply.is_some() || !(0..tables.len()).any(|tool| tables.node(tool).external) {
            return options;
        }
        options.gate(move |call| {
            let external = tables.find(call.name()).is_some_and(|tool| tables.node(tool).external);
            let why = "it runs outside this server, which has no way to get its result";
            async move { if external { Err(why.to_owned()) } else { Ok(()) } }
        })
    }

    async fn run_outside(
        &self,
        call: &Call<'static>,
        _: &CallToolRequestParams,
        caller: Caller<'_>,
    ) -> (Fate, Option<Response>) {
        let Some(supply) = &self.supply else { return (Fate::Lost, None) };
        let result = pin!(async { supply(call.clone(), caller).await });
        let result = tokio::time::timeout(self.host.answer_timeout, catch_async(result));
        match caller.context.ct.run_until_cancelled(result).await {
            Some(Ok(Some(result))) => (Fate::Ended(result), None),
            _ => (Fate::Lost, None),
        }
    }

    async fn look_up(&self, _: &str, _: Caller<'_>) -> Fate {
        Fate::Lost
    }

    fn respond(&self, outcome: &Outcome, run: &Run<Served<R>>, address: &Address) -> Response {
        let listed = match address.handle() {
            Some(_) => &self.catalog.tools_with_handle,
            None => &self.catalog.tools,
        };
        let tool = R::graph().0.find(outcome.name()).and_then(|tool| listed.get(tool));
        let mut result = match run.state().result.get().filter(|_| !outcome.is_interrupted()) {
            Some(own) => own.clone(),
            None => result_of(outcome, tool.is_some_and(|tool| tool.output_schema.is_some())),
        };
        if let (Some(Value::Object(fields)), Some(handle)) =
            (&mut result.structured_content, address.handle())
        {
            fields.entry(&self.host.opening.handle).or_insert(handle.into());
        }
        Response::Result(result)
    }
}
