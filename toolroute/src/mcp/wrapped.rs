//! Runs calls on a wrapped server, and reads from its responses how they ended.

use std::collections::HashSet;
use std::pin::pin;
use std::time::Duration;

use rmcp::model::{
    CallToolRequestParams, CallToolResponse, CallToolResult, DetailedTask, GetTaskParams,
    Implementation, JsonObject, PaginatedRequestParams, TaskPayload, Tool,
};
use rmcp::service::RequestContext;
use rmcp::{RoleServer, ServerHandler};

use super::address::{Address, is_stateless};
use super::backend::{Backend, Caller, Fate};
use super::drive::settle;
use super::host::Host;
use super::output::{result_of, text_of};
use super::record::{Response, Saved};
use crate::unwind::{catch, catch_async};
use crate::{Call, Graph, Options, Outcome, Run, Snapshot};

/// How long a cancelled call has to clean up. It is then dropped, lest it run beside later calls.
const GRACE: Duration = Duration::from_secs(5);
const MAX_PAGES: usize = 1000;

pub(super) struct Wrapped<'a, H> {
    pub(super) host: &'a Host,
    pub(super) graph: &'a Graph,
    pub(super) server: &'a H,
}

impl<H: ServerHandler> Wrapped<'_, H> {
    /// The server's tools of these names. They are asked for anew, since a list may change.
    async fn tools(&self, names: &[&str], context: &RequestContext<RoleServer>) -> Vec<Tool> {
        let mut tools: Vec<_> = names.iter().filter_map(|it| self.server.get_tool(it)).collect();
        let (mut page, mut cursors) = (None, HashSet::new());
        while tools.len() < names.len() && cursors.len() < MAX_PAGES {
            let Ok(list) = self.server.list_tools(page, context.clone()).await else { break };
            for tool in list.tools {
                if names.contains(&&*tool.name) && tools.iter().all(|it| it.name != tool.name) {
                    tools.push(tool);
                }
            }
            let Some(cursor) = list.next_cursor.filter(|it| cursors.insert(it.clone())) else {
                break;
            };
            page = Some(PaginatedRequestParams::default().with_cursor(Some(cursor)));
        }
        tools
    }

    /// Settles the call that began a task, if the task has ended. The server may forget a task once
    /// its client has seen the end, so this cannot be left to the next call.
    pub(super) async fn note_task(
        &self,
        id: &str,
        task: &DetailedTask,
        context: &RequestContext<RoleServer>,
    ) -> Option<()> {
        let awaits_it = |saved: &Saved| {
            let waiting = saved.waiting.as_ref()?;
            let is_it = matches!(&waiting.told, Some(Response::Task(it)) if it.task.task_id == id);
            is_it.then_some(waiting.pause)
        };
        let address = self.host.address(context, || None).ok();
        let address = address.filter(|_| task.status().is_terminal())?;
        awaits_it(&self.host.runs.peek(&address.id).await.ok()??)?;
        let (lease, saved) = self.host.runs.claim(&address.id, None, None).await.ok()?;
        let pause = awaits_it(&saved)?;
        let run = Run::resume(self.graph.clone(), saved.run.clone(), ()).ok()?;
        let mut run = run.with_options(self.host.options.clone());
        run.pause().filter(|it| it.id() == pause)?;
        settle(&mut run, fate_of_task(task)).await;
        let after = Saved { run: run.snapshot(), answer_by: None, waiting: None, ..saved };
        lease.release(after).await.ok()
    }
}

impl<H: ServerHandler> Backend for Wrapped<'_, H> {
    type Policy = Graph;

    const IS_WRAPPED: bool = true;

    fn host(&self) -> &Host {
        self.host
    }

    fn info(&self) -> Implementation {
        self.server.get_info().server_info
    }

    fn resume(&self, run: Snapshot, _: Caller<'_>) -> Result<Run<Graph>, String> {
        Run::resume(self.graph.clone(), run, ()).map_err(|error| error.to_string())
    }

    async fn equip(&self, options: Options, name: &str, caller: Caller<'_>) -> Options {
        // The guard may find a tool's name inside a wrapper.
        let names: Vec<_> = match self.graph.0.find(name) {
            Some(_) => vec![name],
            None => self.graph.tools().filter(|tool| name.contains(tool)).collect(),
        };
        let tools = pin!(self.tools(&names, caller.context));
        let tools = caller.context.ct.run_until_cancelled(catch_async(tools)).await.flatten();
        let add =
            |options: Options, tool: Tool| options.schema(&tool.name, tool.schema_as_json_value());
        tools.into_iter().flatten().fold(options, add)
    }

    async fn run_outside(
        &self,
        call: &Call<'static>,
        request: &CallToolRequestParams,
        caller: Caller<'_>,
    ) -> (Fate, Option<Response>) {
        // What runs is what the guard judged, which may be a mended call.
        let Ok(arguments) = serde_json::from_str::<JsonObject>(call.arguments()) else {
            return (Fate::Ended(Err("its arguments are nested too deeply".to_owned())), None);
        };
        let mut params = request.clone();
        params.name = call.name().to_owned().into();
        params.arguments =
            (params.arguments.is_some() || !arguments.is_empty()).then_some(arguments);

        let cancelled = &caller.context.ct;
        let running = pin!(async { self.server.call_tool(params, caller.context.clone()).await });
        let mut running = catch_async(running);
        let response = match cancelled.run_until_cancelled(&mut running).await {
            Some(response) => response,
            None => tokio::time::timeout(GRACE, running).await.ok().flatten(),
        };
        let (fate, response) = match response {
            Some(Ok(CallToolResponse::Complete(it))) => (fate_of(&it), Response::Result(it)),
            Some(Ok(CallToolResponse::InputRequired(it))) => (Fate::Open, Response::Question(it)),
            Some(Ok(CallToolResponse::Task(it))) => (Fate::Open, Response::Task(it)),
            Some(Err(it)) => (Fate::Ended(Err(it.message.to_string())), Response::Error(it)),
            Some(Ok(_)) | None => return (Fate::Lost, None),
        };
        // An error may then only say that the tool stopped halfway, and nobody will see a question.
        let goes_on = matches!(fate, Fate::Ended(Ok(_))) || matches!(response, Response::Task(_));
        // rmcp turns a question for an older client into an error.
        let is_mute = matches!(response, Response::Question(_)) && !is_stateless(caller.context);
        let fate = if cancelled.is_cancelled() && !goes_on || is_mute { Fate::Lost } else { fate };
        (fate, Some(response))
    }

    async fn look_up(&self, task: &str, caller: Caller<'_>) -> Fate {
        let asking =
            catch(|| self.server.get_task(GetTaskParams::new(task), caller.context.clone()));
        let Some(asking) = asking else { return Fate::Lost };
        match caller.context.ct.run_until_cancelled(catch_async(pin!(asking))).await {
            Some(Some(Ok(result))) => fate_of_task(&result.task),
            Some(_) => Fate::Lost,
            None => Fate::Open,
        }
    }

    fn respond(&self, outcome: &Outcome, _: &Run<Graph>, _: &Address) -> Response {
        Response::Result(result_of(outcome, false))
    }
}

fn fate_of(result: &CallToolResult) -> Fate {
    let text = text_of(result);
    Fate::Ended(if result.is_error == Some(true) { Err(text) } else { Ok(text) })
}

fn fate_of_task(task: &DetailedTask) -> Fate {
    match &task.payload {
        TaskPayload::Working | TaskPayload::InputRequired { .. } => Fate::Open,
        TaskPayload::Completed { result } => {
            serde_json::from_value(result.clone().into()).map_or(Fate::Lost, |it| fate_of(&it))
        }
        // A task also fails when it panics or runs out of time, perhaps after it had its effect.
        _ => Fate::Lost,
    }
}
