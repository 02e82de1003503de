//! A router's settings for one agent.

use std::any::Any;
use std::fmt;

use super::attempts::Attempts;
use super::stop::Stop;
use crate::platform::{MaybeSend, MaybeSync};
use crate::text::Excerpt;
use crate::{Policy, Run};

trait NewRun<P: Policy>: Fn() -> Run<P> + MaybeSend + MaybeSync {}
impl<P: Policy, F: Fn() -> Run<P> + MaybeSend + MaybeSync> NewRun<P> for F {}

/// A router or a [`Graph`](crate::Graph), with its settings for one agent.
#[must_use]
pub struct Routing<P: Policy> {
    pub(super) policy: P,
    pub(super) fixed: bool,
    unguarded: Vec<String>,
    new_run: Option<Box<dyn NewRun<P>>>,
    pub(super) attempts: Attempts,
}

impl<P: Policy> Routing<P> {
    /// The defaults: each turn offers the legal tools only, and every tool must be in the router.
    pub fn new(router: P) -> Self {
        Self {
            policy: router,
            fixed: false,
            unguarded: Vec::new(),
            new_run: None,
            attempts: Attempts::default(),
        }
    }

    /// Makes the run of each prompt that is not in a [`Conversation`](super::Conversation), to give
    /// it state or [`Options`](crate::Options). A router with state stops such prompts without it.
    pub fn new_run(mut self, make: impl Fn() -> Run<P> + MaybeSend + MaybeSync + 'static) -> Self {
        self.new_run = Some(Box::new(make));
        self
    }

    /// Offers every tool on every turn, with the order in their descriptions. Illegal calls are
    /// refused as before.
    ///
    /// This keeps the provider's prompt cache. Anthropic's newest models need it: they reject earlier
    /// thinking once the tool list has changed.
    pub fn fixed_tool_list(mut self) -> Self {
        self.fixed = true;
        self
    }

    /// Lets one of the agent's tools, which is not in the router, run at any time and pass no gate.
    ///
    /// Any other tool outside the router stops the prompt, so that a misspelt name cannot leave a
    /// tool unguarded.
    pub fn unguarded(mut self, tool: impl Into<String>) -> Self {
        self.unguarded.push(tool.into());
        self
    }

    pub(super) fn guards(&self, tool: &str) -> bool {
        self.policy.tables().find(tool).is_some()
    }

    pub(super) fn exempts(&self, tool: &str) -> bool {
        !self.guards(tool) && self.unguarded.iter().any(|name| name == tool)
    }

    /// Two values of `Graph` share a type, and may still differ.
    pub(super) fn is_for(&self, policy: &P) -> bool {
        let (ours, theirs) = (self.policy.tables(), policy.tables());
        !P::SPECS.is_empty() || std::ptr::eq(ours, theirs) || ours.judges_as(theirs)
    }

    pub(super) fn start_run(&self) -> Result<Run<P>, String> {
        let name = Excerpt::name(&self.policy.tables().name);
        match &self.new_run {
            Some(make) => Some(make()).filter(|run| self.is_for(run.policy())).ok_or_else(|| {
                Stop::Setup.because(format!("`new_run` made a run of another graph than `{name}`"))
            }),
            None => match (Box::new(()) as Box<dyn Any>).downcast() {
                Ok(state) => Ok(Run::new(self.policy.clone(), *state)),
                Err(_) => Err(Stop::Setup.because(format!(
                    "`{name}` needs state; prompt through a `Conversation`, or set `Routing::new_run`"
                ))),
            },
        }
    }
}

impl<P: Policy> From<P> for Routing<P> {
    fn from(router: P) -> Self {
        Self::new(router)
    }
}

impl<P: Policy> fmt::Debug for Routing<P> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Routing")
            .field("router", &self.policy.tables().name)
            .field("fixed_tool_list", &self.fixed)
            .field("unguarded", &self.unguarded)
            .finish_non_exhaustive()
    }
}
