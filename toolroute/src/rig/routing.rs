//! Putting a router on an agent.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use rig_agent::AgentBuilder;
use rig_agent::agent::{NoToolConfig, WithBuilderTools, WithToolServerHandle};
use rig_core::message::ToolName;
use rig_core::tool::{DynamicTool, ToolExecutionError, ToolResult};

use super::hooks::AgentSide;
use super::stop::Stop;
use crate::graph::outline::Outline;
use crate::platform::{MaybeSend, MaybeSync};
use crate::text::Excerpt;
use crate::{Graph, Policy, Run, ToolSpec};

/// rig's default of one model call would end the prompt at its first tool.
const MAX_TURNS: usize = 20;

/// The error code of a stand-in's result.
const STAND_IN: &str = "toolroute.stand_in";

mod sealed {
    pub trait Sealed {}
    impl<Tools> Sealed for rig_agent::AgentBuilder<Tools> {}
}

/// Adds [`router`](Self::router) to rig's [`AgentBuilder`].
pub trait WithRouter<P: Policy>: sealed::Sealed {
    /// The builder that comes back.
    type Builder;

    /// Registers a router's tools and guards them, or guards the agent's own tools by their names
    /// in a [`Graph`]. Pass a [`Routing`] to change the defaults.
    ///
    /// Call it once, before `add_hook`, so that your hooks see each tool's real result. It sets
    /// `default_max_turns` to 20; set your own limit after it.
    fn router(self, routing: impl Into<Routing<P>>) -> Self::Builder;
}

impl<P: Policy> WithRouter<P> for AgentBuilder<NoToolConfig> {
    type Builder = AgentBuilder<WithBuilderTools>;

    fn router(self, routing: impl Into<Routing<P>>) -> Self::Builder {
        self.dynamic_tools(Vec::new()).router(routing)
    }
}

impl<P: Policy> WithRouter<P> for AgentBuilder<WithBuilderTools> {
    type Builder = Self;

    fn router(self, routing: impl Into<Routing<P>>) -> Self {
        let tools = P::SPECS.iter().copied().filter_map(stand_in).collect();
        routing.into().guard(self.dynamic_tools(tools))
    }
}

/// A shared tool server takes no tools from a builder, so only a graph fits.
impl WithRouter<Graph> for AgentBuilder<WithToolServerHandle> {
    type Builder = Self;

    fn router(self, routing: impl Into<Routing<Graph>>) -> Self {
        routing.into().guard(self)
    }
}

/// What rig knows a router's tool by. It has no body, so no way through rig reaches one unguarded:
/// the hook runs the tool when it sees this result, which shows that no other hook denied the call.
fn stand_in(spec: &ToolSpec) -> Option<DynamicTool> {
    let name = ToolName::new(spec.name()).ok()?;
    Some(DynamicTool::new(name, spec.description(), spec.schema().clone(), |_| {
        let text = "Error: this tool runs only in a prompt that its router guards.";
        Box::pin(std::future::ready(Err(ToolExecutionError::other(text).with_code(STAND_IN))))
    }))
}

pub(super) fn is_stand_in(result: &ToolResult) -> bool {
    result.error().and_then(ToolExecutionError::code) == Some(STAND_IN)
}

trait NewRun<P: Policy>: Fn() -> Run<P> + MaybeSend + MaybeSync {}
impl<P: Policy, F: Fn() -> Run<P> + MaybeSend + MaybeSync> NewRun<P> for F {}

/// A router or a [`Graph`], with its settings for one agent.
#[must_use]
pub struct Routing<P: Policy> {
    pub(super) policy: P,
    pub(super) fixed: bool,
    unguarded: Vec<String>,
    new_run: Option<Box<dyn NewRun<P>>>,
}

impl<P: Policy> Routing<P> {
    /// The defaults: each turn offers the legal tools only, and every tool must be in the router.
    pub fn new(router: P) -> Self {
        Self { policy: router, fixed: false, unguarded: Vec::new(), new_run: None }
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

    fn guard<Tools>(self, builder: AgentBuilder<Tools>) -> AgentBuilder<Tools> {
        builder.default_max_turns(MAX_TURNS).add_hook(AgentSide(Arc::new(self)))
    }

    pub(super) fn guards(&self, tool: &str) -> bool {
        self.policy.tables().find(tool).is_some()
    }

    pub(super) fn exempts(&self, tool: &str) -> bool {
        !self.guards(tool) && self.unguarded.iter().any(|name| name == tool)
    }

    /// Whether this is the tool by which rig takes structured output. rig never dispatches it.
    pub(super) fn is_output(&self, tool: &str) -> bool {
        let stem = rig_core::structured_output::output_tool_name(|_| false);
        !self.guards(tool) && !self.exempts(tool) && tool.starts_with(&stem)
    }

    /// Two values of `Graph` share a type, and may still differ.
    pub(super) fn is_for(&self, policy: &P) -> bool {
        let (ours, theirs) = (self.policy.tables(), policy.tables());
        !P::SPECS.is_empty()
            || std::ptr::eq(ours, theirs)
            || Outline::of(ours) == Outline::of(theirs)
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
