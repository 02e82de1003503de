//! Putting a router on an agent.

use std::sync::Arc;

use rig_agent::AgentBuilder;
use rig_agent::agent::{NoToolConfig, WithBuilderTools, WithToolServerHandle};

use super::hooks::AgentSide;
use super::routing::Routing;
use super::stand_in::stand_in;
use crate::{Graph, Policy};

/// rig's default of one model call would end the prompt at its first tool.
const MAX_TURNS: usize = 20;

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
        guard(self.dynamic_tools(tools), routing.into())
    }
}

/// A shared tool server takes no tools from a builder, so only a graph fits.
impl WithRouter<Graph> for AgentBuilder<WithToolServerHandle> {
    type Builder = Self;

    fn router(self, routing: impl Into<Routing<Graph>>) -> Self {
        guard(self, routing.into())
    }
}

fn guard<Tools, P: Policy>(
    builder: AgentBuilder<Tools>,
    routing: Routing<P>,
) -> AgentBuilder<Tools> {
    builder.default_max_turns(MAX_TURNS).add_hook(AgentSide(Arc::new(routing)))
}
