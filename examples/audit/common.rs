//! The tools that both policies have.

use serde_json::Value;
use toolroute::tool;

/// An audit replays recorded results, so these tools declare their inputs and do no work.
///
/// Any text reads as a `Value` or a `String`. A stricter type would make a call that returned
/// something else count as interrupted, where these policies count it as a read.
pub type Recorded<T = Value> = Result<T, &'static str>;

pub const NOT_CONNECTED: &str = "this tool exists only to audit logs";

/// Work out an arithmetic expression.
#[tool(anytime, read_only, not_after = [TransferToHumanAgents])]
pub fn calculate(expression: String) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Note a step of reasoning. It reads and changes nothing.
#[tool(anytime, read_only, not_after = [TransferToHumanAgents])]
pub fn think(thought: String) -> Recorded {
    Err(NOT_CONNECTED)
}

// R1, A1: nothing follows the transfer. `next = []` would be enough in a live run. An audit moves on
// with a call that broke the order, so `not_after` on each tool binds the calls after that one.
/// Hand the customer over to a person, which ends the conversation.
#[tool(next = [], max_calls = 1)]
pub fn transfer_to_human_agents(summary: String) -> Recorded {
    Err(NOT_CONNECTED)
}
