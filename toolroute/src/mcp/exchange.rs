//! One `tools/call`: take the run, put the call to it, save it, and respond.

use std::sync::atomic::Ordering;

use rmcp::model::{CallToolRequestParams, CallToolResponse};
use rmcp::service::RequestContext;
use rmcp::{ErrorData, RoleServer};

use super::address::{Kind, Unaddressed, is_stateless};
use super::approval;
use super::arrival::Place;
use super::backend::Backend;
use super::drive::{Driver, End};
use super::lease::{Lease, Trouble};
use super::progress;
use super::record::{Answered, Deadline, Response, Saved, Waiting};
use super::reply::Reply;
use super::request::Request;
use crate::run::outcome::Interruption;
use crate::{Options, Outcome, Run};

/// A longer response to an approved call is not kept, since every later call would write it again.
const MAX_KEPT_BYTES: usize = 64 << 10;

struct Exchange<'a, B> {
    backend: &'a B,
    request: Request<'a>,
}

pub(super) async fn call_tool<B: Backend>(
    backend: &B,
    params: CallToolRequestParams,
    context: &RequestContext<RoleServer>,
) -> Result<CallToolResponse, ErrorData> {
    let place = backend.host().line.place_of(context).await;
    let info = || is_stateless(context).then(|| backend.info());
    let response = match Request::read(backend, params, context) {
        Ok(request) => {
            let (options, sending) = progress::relay(backend.host().options.clone(), context);
            let exchange = Exchange { backend, request };
            tokio::join!(exchange.respond(options, place.as_deref()), sending).0
        }
        Err(reply) => Err(reply),
    };
    response.unwrap_or_else(|reply| reply.signed(info()).into_response()).into_protocol()
}

impl<B: Backend> Exchange<'_, B> {
    async fn respond(&self, options: Options, place: Option<&Place>) -> Result<Response, Reply> {
        let (backend, request, host) = (self.backend, &self.request, self.backend.host());
        let name = request.call.name();
        let claimed = request.context.ct.run_until_cancelled(self.claim(place)).await;
        place.into_iter().for_each(Place::leave);
        let (lease, before) = claimed.ok_or_else(|| Reply::not_run(name, "it was cancelled"))??;
        let run = backend.resume(before.run.clone(), request.caller());
        let run = run.map_err(|why| Reply::not_run(name, why))?;
        let options = backend.equip(options, name, request.caller()).await;
        let mut run = run.with_options(with_checkpoint(options, &lease));

        let paused_before = run.pause().map(|pause| pause.id());
        let driver = Driver { backend, request, run: &mut run, lease: &lease, before: &before };
        let end = driver.drive().await;
        let response = self.response(&end, &run);
        if let (Kind::New(_), End::Outcome(outcome) | End::NoForms(outcome)) =
            (&request.address.kind, &end)
            && outcome.violation().is_some()
        {
            // Nothing has happened that is worth a place in the store.
            return Err(Reply::from(response).without_run(&host.opening));
        }

        let was_listed = before.listed.clone();
        let after = self.after(before, paused_before, &run, (&end, &response));
        let list_changed = after.listed.is_some() && after.listed != was_listed;
        let saved = lease.release(after).await;
        if list_changed && saved.is_ok() {
            self.announce_list().await;
        }

        let (address, opening) = (&request.address, &*host.opening);
        let reply = match (&end, saved) {
            (End::Passed(_) | End::Again(_), Ok(())) if B::IS_WRAPPED => return Ok(response),
            (_, Ok(())) => Reply::from(response).standing(&run, address, opening),
            (End::Question, Err(trouble)) => {
                Reply::not_run(name, "it needs approval").unsaved(&trouble, address, opening)
            }
            (_, Err(trouble)) => Reply::from(response).unsaved(&trouble, address, opening),
        };
        Ok(reply.signed(request.is_stateless().then(|| backend.info())).into_response())
    }

    async fn claim(&self, place: Option<&Place>) -> Result<(Lease, Saved), Reply> {
        let (host, address) = (self.backend.host(), &self.request.address);
        let (runs, opening, id) = (&host.runs, &*host.opening, &address.id);
        let name = self.request.call.name();
        let blank = || Saved {
            run: opening.blank.clone(),
            answer_by: None,
            listed: self.narrows().then(|| opening.entries.clone()),
            waiting: None,
            answered: None,
        };
        let claimed = match &address.kind {
            Kind::New(_) => Ok((runs.begin(id, blank()), blank())),
            Kind::Known(_) => runs.claim(id, None, place).await,
            Kind::Bound => runs.claim(id, Some(blank()), place).await,
            Kind::Connection(connection) => {
                let is_new = !connection.begun.load(Ordering::Relaxed);
                let claimed = runs.claim(id, is_new.then(blank), place).await;
                match claimed {
                    Ok(_) => connection.begun.store(true, Ordering::Relaxed),
                    Err(Trouble::Missing) => {
                        connection.begun.store(false, Ordering::Relaxed);
                        self.announce_list().await;
                        return Err(Reply::expired_connection(name, opening));
                    }
                    Err(_) => {}
                }
                claimed
            }
        };
        claimed.map_err(|trouble| match trouble {
            Trouble::Missing => Reply::unaddressed(name, &Unaddressed::Handle, opening),
            trouble => Reply::not_run(name, trouble),
        })
    }

    /// The response, without notes on the run.
    fn response(&self, end: &End, run: &Run<B::Policy>) -> Response {
        let Request { call, address, .. } = &self.request;
        match (end, run.pause()) {
            (End::Outcome(outcome), _) => self.backend.respond(outcome, run, address),
            (End::Passed(response) | End::Again(response), _) => response.clone(),
            (End::Question, Some(pause)) => {
                Response::Question(approval::ask_for_retry(&address.label(), pause))
            }
            (End::NoForms(denied), _) => Response::Error(approval::lacks_forms(denied.content())),
            (End::StaleAnswer, _) => Reply::stale_answer(call.name()).into_response(),
            (End::Unsaved(trouble), _) => Reply::not_run(call.name(), trouble).into_response(),
            // rmcp drops the result of a request that its client cancelled, but sends it on shutdown.
            (End::Cancelled | End::Question, _) => {
                let outcome = Outcome::interrupted(call, Interruption::Cancelled);
                self.backend.respond(&outcome, run, address)
            }
        }
    }

    /// What this call leaves for the next.
    fn after(
        &self,
        before: Saved,
        paused_before: Option<u64>,
        run: &Run<B::Policy>,
        (end, response): (&End, &Response),
    ) -> Saved {
        let request = &self.request;
        let deadline = || Deadline::after(self.backend.host().answer_timeout);
        let is_passed = matches!(end, End::Passed(_));
        let (answer_by, waiting) = match run.pause().map(|pause| pause.id()) {
            None => (None, None),
            paused if paused == paused_before && !is_passed => (before.answer_by, before.waiting),
            Some(pause) => {
                let told = is_passed.then(|| response.clone());
                (Some(deadline()), Some(Waiting { pause, sent: request.fingerprint(), told }))
            }
        };
        let is_decided = matches!(end, End::Outcome(_) | End::Passed(_) | End::Cancelled);
        let is_short = || serde_json::to_vec(response).is_ok_and(|it| it.len() <= MAX_KEPT_BYTES);
        let answered = request.answers().filter(|_| is_decided && is_short()).map(|pause| {
            let (sent, response) = (request.fingerprint(), response.clone());
            Answered { pause, sent, until: deadline(), response }
        });
        let answered = answered.or(before.answered).filter(|it| !it.until.has_passed());
        let listed = self.narrows().then(|| run.legal_names().map(str::to_owned).collect());
        Saved { run: run.snapshot(), answer_by, listed, waiting, answered }
    }

    /// A run that is bound may be listed on a connection, whichever way this call came.
    fn narrows(&self) -> bool {
        self.backend.host().narrow && self.request.address.handle().is_none()
    }

    async fn announce_list(&self) {
        if self.narrows() && self.request.address.is_connected {
            // A client that has gone needs no list.
            let _ = self.request.context.peer.notify_tool_list_changed().await;
        }
    }
}

fn with_checkpoint(options: Options, lease: &Lease) -> Options {
    let lease = lease.clone();
    options.checkpoint(move |run| {
        let lease = lease.clone();
        async move { lease.checkpoint(run).await.map_err(|trouble| trouble.to_string()) }
    })
}
