//! One `tools/call`: take the run, put the call to it, answer its pauses, and save it.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rmcp::RoleServer;
use rmcp::model::{CallToolRequestParams, CallToolResponse};
use rmcp::service::RequestContext;
use serde_json::Value;

use super::address::{Address, is_stateless};
use super::approval::{self, Consent, Retry};
use super::lease::{Deadline, Lease, Saved, Trouble};
use super::progress;
use super::reply::Reply;
use super::server::{Caller, Server};
use crate::graph::tables::SharedTables;
use crate::run::job::Job;
use crate::unwind::{catch, catch_async};
use crate::{Call, Options, Outcome, Policy, Router, Run, ToolSpec};

/// A router whose state is shared, so that many runs can borrow one value that is not `Clone`.
#[derive(Clone)]
struct SharingState<R>(R);

impl<R: Router> Policy for SharingState<R> {
    type State = Arc<R::State>;

    const SPECS: &'static [&'static ToolSpec] = R::SPECS;

    fn tables(&self) -> &SharedTables {
        self.0.tables()
    }

    fn execute(job: &mut Job<'_>, state: &Self::State) -> impl Future<Output = ()> + Send {
        R::execute(job, state)
    }
}

struct Exchange<'a, R: Router> {
    server: &'a Server<R>,
    context: &'a RequestContext<RoleServer>,
    address: Address,
    call: Call<'static>,
    retry: Option<Retry>,
}

/// How far a call got.
enum End {
    Outcome(Outcome),
    /// It waits for approval, and the client is to repeat it with the answer.
    Question,
    /// It carries an answer that the run is not waiting for.
    StaleAnswer,
    Cancelled,
}

pub(super) async fn call_tool<R: Router>(
    server: &Server<R>,
    request: CallToolRequestParams,
    context: &RequestContext<RoleServer>,
) -> CallToolResponse {
    let response = match Exchange::read(server, request, context) {
        Ok(exchange) => {
            let (options, sending) = progress::relay(server.options.clone(), context);
            tokio::join!(exchange.respond(options), sending).0
        }
        Err(reply) => Err(reply),
    };
    response.unwrap_or_else(|reply| reply.into_result().into())
}

impl<'a, R: Router> Exchange<'a, R> {
    fn read(
        server: &'a Server<R>,
        request: CallToolRequestParams,
        context: &'a RequestContext<RoleServer>,
    ) -> Result<Self, Reply> {
        let retry = Retry::of(&request).filter(|_| is_stateless(context));
        let mut arguments = request.arguments.unwrap_or_default();
        let address = match server.connections.of(context) {
            Some(connection) => Some(Address::Connection(connection)),
            None => Address::of_handle(arguments.remove(&server.catalog.handle).as_ref()),
        };
        let address = match (address, &retry) {
            (Some(Address::New(_)), Some(retry)) => {
                Address::of_handle(Some(&retry.handle.as_str().into()))
            }
            (address, _) => address,
        };
        let address =
            address.ok_or_else(|| Reply::unknown_handle(&request.name, &server.catalog))?;
        let arguments = Value::Object(arguments).to_string();
        let call = Call::new(context.id.to_string(), request.name, arguments);
        Ok(Self { server, context, address, call, retry })
    }

    async fn respond(&self, options: Options) -> Result<CallToolResponse, Reply> {
        let (server, address, name) = (self.server, &self.address, self.call.name());
        let cancelled = || Reply::not_run(name, "it was cancelled");
        let (lease, before) =
            self.context.ct.run_until_cancelled(self.claim()).await.ok_or_else(cancelled)??;
        let state = catch(|| (server.state)(self.caller()))
            .ok_or_else(|| Reply::not_run(name, "the server panicked while making its state"))?;
        let mut run = Run::resume(SharingState(R::default()), before.run, state)
            .map_err(|error| Reply::not_run(name, error))?
            .with_options(self.equip(options, &lease));

        let asked_before = run.pause().map(|pause| pause.id());
        let end = self.drive(&mut run, before.answer_by).await.unwrap_or(End::Cancelled);
        if let (Address::New(_), End::Outcome(outcome)) = (address, &end)
            && outcome.violation().is_some()
        {
            // Nothing has happened that is worth a place in the store.
            return Err(Reply::of(outcome.clone()).without_run(&server.catalog));
        }

        let answer_by = run.pause().and_then(|pause| match Some(pause.id()) == asked_before {
            true => before.answer_by,
            false => Some(Deadline::after(server.answer_timeout)),
        });
        let listed = self.narrows().then(|| run.legal_names().map(str::to_owned).collect());
        let changed = listed.is_some() && listed != before.listed;
        let saved = lease.release(Saved { run: run.snapshot(), answer_by, listed }).await;
        if changed && saved.is_ok() {
            self.announce_list().await;
        }

        let reply = match (end, run.pause(), &saved) {
            (End::Outcome(outcome), ..) => Reply::of(outcome),
            (End::Question, Some(pause), Ok(())) => {
                return Ok(approval::ask_for_retry(address.id(), pause).into());
            }
            (End::Question, ..) => Reply::not_run(name, "it needs approval"),
            (End::StaleAnswer, ..) => Reply::not_run(
                name,
                "the approval that it carries was given for another call, or is used up",
            ),
            (End::Cancelled, ..) => Reply::interrupted(&self.call),
        };
        let reply = match saved {
            Ok(()) => reply.standing(&run, address, &server.catalog),
            Err(trouble) => reply.unsaved(&trouble, address, &server.catalog),
        };
        Ok(reply.into_result().into())
    }

    async fn claim(&self) -> Result<(Lease, Saved), Reply> {
        let Server { runs, catalog, .. } = self.server;
        let name = self.call.name();
        let blank = || {
            let listed = self.narrows().then(|| catalog.entries.clone());
            Saved { run: catalog.blank.clone(), answer_by: None, listed }
        };
        let claimed = match &self.address {
            Address::New(id) => Ok((runs.begin(id, blank()), blank())),
            Address::Known(id) => runs.claim(id, None).await,
            Address::Connection(connection) => {
                let is_new = !connection.begun.load(Ordering::Relaxed);
                let claimed = runs.claim(&connection.run_id, is_new.then(blank)).await;
                match claimed {
                    Ok(_) => connection.begun.store(true, Ordering::Relaxed),
                    Err(Trouble::Missing) => {
                        connection.begun.store(false, Ordering::Relaxed);
                        self.announce_list().await;
                        return Err(Reply::expired_connection(name, catalog));
                    }
                    Err(_) => {}
                }
                claimed
            }
        };
        claimed.map_err(|trouble| match trouble {
            Trouble::Missing => Reply::unknown_handle(name, catalog),
            trouble => Reply::not_run(name, trouble),
        })
    }

    /// Adds the server's own hooks to the user's.
    fn equip(&self, mut options: Options, lease: &Lease) -> Options {
        let tables = &*R::graph().0;
        let external = tables.find(self.call.name()).is_some_and(|tool| tables.node(tool).external);
        if external && self.server.supply.is_none() {
            let why = "it runs outside this server, which has no way to get its result";
            options = options.gate(move |_| async move { Err(why.to_owned()) });
        }
        let lease = lease.clone();
        options.checkpoint(move |run| {
            let lease = lease.clone();
            async move { lease.checkpoint(run).await.map_err(|trouble| trouble.to_string()) }
        })
    }

    /// Takes the call as far as it can go in this request. `None` means that it was cancelled.
    async fn drive(
        &self,
        run: &mut Run<SharingState<R>>,
        answer_by: Option<Deadline>,
    ) -> Option<End> {
        // The request that waited for this result has died, and nobody else will bring it.
        if run.pause().is_some_and(|pause| !pause.needs_approval()) {
            run.cancel_turn();
        }
        let waiting = run.pause().map(|pause| (pause.id(), same_call(pause.call(), &self.call)));
        let lapsed = answer_by.is_none_or(Deadline::has_passed);
        let too_late = || Err(approval::TOO_LATE.to_owned());
        let mut outcome = match (waiting, &self.retry) {
            (Some((pause, true)), Some(retry))
                if retry.pause == Some(pause) && retry.handle == self.address.id() =>
            {
                match &retry.consent {
                    _ if lapsed => self.answer(run, pause, too_late()).await?,
                    Some(consent) => self.answer(run, pause, consent.clone()).await?,
                    None => return Some(End::Question),
                }
            }
            (_, Some(_)) => return Some(End::StaleAnswer),
            (Some((_, true)), None) if !lapsed && self.can_ask() => return Some(End::Question),
            (waiting, None) => {
                // A client need not come back with an answer, and that must not block the run for good.
                if let Some((pause, _)) = waiting.filter(|_| lapsed) {
                    self.answer(run, pause, too_late()).await?;
                }
                self.context.ct.run_until_cancelled(run.dispatch((&self.call).into())).await?
            }
        };
        while let Some(pause) = run.pause().filter(|_| outcome.is_pending()) {
            let id = pause.id();
            let answered = if !pause.needs_approval() {
                self.supply(run, id).await
            } else if !self.can_ask() {
                self.answer(run, id, Err(approval::CANNOT_ASK.to_owned())).await
            } else if is_stateless(self.context) {
                return Some(End::Question);
            } else {
                match approval::ask(pause, self.context, self.server.answer_timeout).await {
                    Some(consent) => self.answer(run, id, consent).await,
                    None => None,
                }
            };
            outcome = answered.or_else(|| run.cancel_turn().pop())?;
        }
        Some(End::Outcome(outcome))
    }

    async fn answer(
        &self,
        run: &mut Run<SharingState<R>>,
        pause: u64,
        consent: Consent,
    ) -> Option<Outcome> {
        let outcomes = match consent {
            Ok(()) => self.context.ct.run_until_cancelled(run.approve(pause)).await?,
            Err(reason) => run.deny(pause, &reason).await,
        };
        outcomes.ok()?.pop()
    }

    /// Gets an `external` call's result. `None` means a panic, a timeout or a cancellation.
    async fn supply(&self, run: &mut Run<SharingState<R>>, pause: u64) -> Option<Outcome> {
        let (supply, call) = (self.server.supply.as_ref()?, run.pause()?.call().clone());
        let result = pin!(async { supply(call, self.caller()).await });
        let result = tokio::time::timeout(self.server.answer_timeout, catch_async(result));
        let result = self.context.ct.run_until_cancelled(result).await?.ok()??;
        run.supply(pause, result).await.ok()?.pop()
    }

    /// An older protocol over sessionless HTTP has neither a way back to the client nor retries.
    fn can_ask(&self) -> bool {
        (is_stateless(self.context) || self.address.handle().is_none())
            && approval::client_has_forms(self.context)
    }

    fn narrows(&self) -> bool {
        self.server.narrow && self.address.handle().is_none()
    }

    async fn announce_list(&self) {
        if self.narrows() {
            // A client that has gone needs no list.
            let _ = self.context.peer.notify_tool_list_changed().await;
        }
    }

    fn caller(&self) -> Caller<'_> {
        Caller { run_id: self.address.id(), context: self.context }
    }
}

/// A client may repeat a call with its keys in another order.
fn same_call(first: &Call<'_>, second: &Call<'_>) -> bool {
    let parse = |call: &Call<'_>| serde_json::from_str::<Value>(call.arguments()).ok();
    first.name() == second.name() && parse(first).is_some_and(|it| Some(it) == parse(second))
}
