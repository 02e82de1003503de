//! The tools that both policies have.

use toolroute::tool;

/// An audit replays recorded results, so these tools declare their inputs and do no work.
pub type Recorded = Result<String, &'static str>;

pub const NOT_CONNECTED: Recorded = Err("this tool exists only to audit logs");

/// Work out an arithmetic expression.
#[tool(anytime)]
pub fn calculate(expression: String) -> Recorded {
    NOT_CONNECTED
}

/// Note a step of reasoning. It reads and changes nothing.
#[tool(anytime)]
pub fn think(thought: String) -> Recorded {
    NOT_CONNECTED
}

/// Hand the customer over to a person, which ends the conversation.
#[tool(next = [])]
pub fn transfer_to_human_agents(summary: String) -> Recorded {
    NOT_CONNECTED
}
