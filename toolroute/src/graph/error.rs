//! Why a graph could not be built, and where the fault is.

/// Why a graph could not be built. The message is the one that `router!` would give.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text}")]
pub struct GraphError {
    text: String,
    tool: Option<String>,
    rule: Option<String>,
    name: Option<String>,
}

impl GraphError {
    pub(super) fn new(text: String) -> Self {
        Self { text, tool: None, rule: None, name: None }
    }

    pub(super) fn in_tool(self, tool: &str) -> Self {
        Self { tool: Some(tool.to_owned()), ..self }
    }

    pub(super) fn in_rule(self, rule: &str) -> Self {
        Self { rule: Some(rule.to_owned()), ..self }
    }

    pub(super) fn at_name(self, name: &str) -> Self {
        Self { name: Some(name.to_owned()), ..self }
    }
}

// Only for the command, which is pinned to this version.
#[doc(hidden)]
impl GraphError {
    /// The tool whose declaration is at fault, if the fault is one tool's.
    pub fn tool(&self) -> Option<&str> {
        self.tool.as_deref()
    }

    /// The text of the rule at fault, if that is known. An `ensure` reads `a before b`, unless its
    /// first half cannot be read.
    pub fn rule(&self) -> Option<&str> {
        self.rule.as_deref()
    }

    /// The name that is no tool's, or that no tool may have, if that is the fault.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }
}
