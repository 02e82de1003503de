//! A `tools/call` as the guard reads it.

use rmcp::RoleServer;
use rmcp::model::CallToolRequestParams;
use rmcp::service::RequestContext;
use serde_json::Value;

use super::address::{Address, LABEL_PREFIX, is_blank, is_stateless};
use super::approval::{self, Retry};
use super::backend::{Backend, Caller};
use super::record::Fingerprint;
use super::reply::Reply;
use crate::Call;

pub(super) struct Request<'a> {
    pub(super) context: &'a RequestContext<RoleServer>,
    pub(super) address: Address,
    pub(super) call: Call<'static>,
    /// Its answer to a question about approval.
    pub(super) retry: Option<Retry>,
    /// What it holds besides its handle and that answer.
    pub(super) params: CallToolRequestParams,
}

impl<'a> Request<'a> {
    pub(super) fn read<B: Backend>(
        backend: &B,
        mut params: CallToolRequestParams,
        context: &'a RequestContext<RoleServer>,
    ) -> Result<Self, Reply> {
        let host = backend.host();
        let is_ours = |retry: &Retry| !B::IS_WRAPPED || retry.label.starts_with(LABEL_PREFIX);
        let retry = Retry::of(&params).filter(|retry| is_stateless(context) && is_ours(retry));
        if retry.is_some() {
            (params.request_state, params.input_responses) = (None, None);
        }
        let handle = || {
            let passed = params.arguments.as_mut().and_then(|it| it.remove(&host.opening.handle));
            let asked = retry.as_ref().map(|retry| Value::from(retry.label.as_str()));
            passed.filter(|handle| !is_blank(handle)).or(asked)
        };
        let address = host.address(context, handle);
        let address =
            address.map_err(|why| Reply::unaddressed(&params.name, &why, &host.opening))?;
        let arguments = params.arguments.as_ref().and_then(|it| serde_json::to_string(it).ok());
        let arguments = arguments.unwrap_or_else(|| "{}".to_owned());
        let call = Call::new(context.id.to_string(), params.name.clone(), arguments);
        Ok(Self { context, address, call, retry, params })
    }

    pub(super) fn caller(&self) -> Caller<'_> {
        Caller { run_id: &self.address.id, context: self.context }
    }

    pub(super) fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&self.call)
    }

    /// The pause of this run that it brings an answer to.
    pub(super) fn answers(&self) -> Option<u64> {
        self.retry.as_ref().filter(|retry| retry.label == self.address.label())?.pause
    }

    pub(super) fn is_stateless(&self) -> bool {
        is_stateless(self.context)
    }

    /// An older protocol over sessionless HTTP has neither a way back to the client nor retries.
    pub(super) fn can_be_asked(&self) -> bool {
        (self.is_stateless() || self.address.is_connected)
            && approval::client_has_forms(self.context)
    }
}
