//! What the guard goes by: a router's rules and a run's limits.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::arguments::{self, MAX_BYTES};
use super::schemas::GivenSchema;
use super::spec::ToolSpec;
use super::violation::Breach;
use crate::graph::tables::Tables;
use crate::json::mend::mend;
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
    pub(crate) mends: bool,
    /// For the tools of a graph, by name.
    pub(crate) schemas: BTreeMap<String, Arc<GivenSchema>>,
}

impl Settings {
    pub(crate) const DEFAULT: Self = Self {
        max_argument_bytes: MAX_BYTES,
        max_keys: 100_000,
        router_version: None,
        clock: Clock::System,
        mends: true,
        schemas: BTreeMap::new(),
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

    /// The arguments as the tool's schema wants them, if that is not how they were sent.
    #[cold]
    pub(super) fn mend(&self, tool: usize, text: &str) -> Option<String> {
        if !self.settings.mends || text.len() > self.settings.max_argument_bytes {
            return None;
        }
        match self.specs.get(tool) {
            Some(spec) => spec.mend(text),
            None => mend(text, &self.given_schema(tool)?.schema),
        }
    }

    #[inline]
    pub(super) fn check_bounds(&self, tool: usize, text: &str) -> Result<(), Breach> {
        match self.specs.get(tool) {
            Some(spec) => spec.check_bounds(text),
            None => self.given_schema(tool).map_or(Ok(()), |it| it.check_bounds(text)),
        }
    }

    #[inline]
    pub(super) fn given_schema(&self, tool: usize) -> Option<&GivenSchema> {
        let schemas = self.specs.is_empty().then_some(&self.settings.schemas)?;
        schemas.get(self.tables.name_of(tool)).map(|schema| &**schema)
    }

    pub(super) fn router_version(&self) -> String {
        self.settings.router_version.clone().unwrap_or_else(|| build_router_version(None))
    }
}
