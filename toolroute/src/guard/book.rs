//! What the guard goes by: a router's rules and a run's limits.

use super::arguments::{self, MAX_BYTES};
use super::spec::ToolSpec;
use super::violation::Breach;
use crate::graph::tables::Tables;
use crate::platform::{AnyInput, build_router_version};
use crate::time::Clock;

#[derive(Clone, Copy)]
pub(crate) struct Book<'a> {
    pub(crate) tables: &'a Tables,
    /// Empty for a graph, whose inputs have no types.
    pub(crate) specs: &'static [&'static ToolSpec],
    pub(crate) settings: &'a Settings,
}

/// The guard's share of a run's options.
#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) max_argument_bytes: usize,
    pub(crate) max_keys: usize,
    pub(crate) router_version: Option<String>,
    pub(crate) clock: Clock,
}

impl Settings {
    pub(crate) const DEFAULT: Self = Self {
        max_argument_bytes: MAX_BYTES,
        max_keys: 100_000,
        router_version: None,
        clock: Clock::System,
    };
}

impl Book<'_> {
    /// The input that a tool would receive.
    #[inline]
    pub(crate) fn parse(&self, tool: usize, text: &str) -> Result<AnyInput, Breach> {
        arguments::check_size(text, self.settings.max_argument_bytes)?;
        match self.specs.get(tool) {
            Some(spec) => spec.parse(text),
            None => Ok(Box::new(arguments::parse_untyped(text)?)),
        }
    }

    pub(super) fn router_version(&self) -> String {
        self.settings.router_version.clone().unwrap_or_else(|| build_router_version(None))
    }
}
