//! The tools of a request: the router's, and those that are already in its JSON.

use serde_json::Value;

use crate::ToolSpec;
use crate::wire::json::{items, text};

/// One of the router's tools, and where it stands.
pub(in crate::wire) struct Candidate {
    pub spec: &'static ToolSpec,
    pub legal: bool,
    /// It may be the first call of a run.
    pub entry: bool,
}

/// The names in a tool, or in a reference to one, in any format.
pub(super) fn names(tool: &Value) -> impl Iterator<Item = &str> {
    let holders = [tool, &tool["function"], &tool["toolSpec"], &tool["tool"]];
    let holders = holders.into_iter().chain(items(&tool["functionDeclarations"]));
    holders.map(|holder| text(&holder["name"])).filter(|name| !name.is_empty())
}
