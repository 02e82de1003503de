//! The tools that rig is given in place of a router's.

use rig_core::message::ToolName;
use rig_core::tool::{DynamicTool, ToolExecutionError, ToolResult};

use crate::ToolSpec;

/// The error code of a stand-in's result.
const STAND_IN: &str = "toolroute.stand_in";

/// What rig knows a router's tool by. It has no body, so no way through rig reaches one unguarded:
/// the hook runs the tool when it sees this result, which shows that no other hook denied the call.
pub(super) fn stand_in(spec: &ToolSpec) -> Option<DynamicTool> {
    let name = ToolName::new(spec.name()).ok()?;
    Some(DynamicTool::new(name, spec.description(), spec.schema().clone(), |_| {
        let text = "Error: this tool runs only in a prompt that its router guards.";
        Box::pin(std::future::ready(Err(ToolExecutionError::other(text).with_code(STAND_IN))))
    }))
}

pub(super) fn is_stand_in(result: &ToolResult) -> bool {
    result.error().and_then(ToolExecutionError::code) == Some(STAND_IN)
}
