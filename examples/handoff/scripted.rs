//! What the three models say. Each of them makes one call that it should not.

use rig_core::test_utils::{MockCompletionModel, MockTurn};
use serde_json::{Value, json};

pub const REQUEST: &str = "I am demo@example.com, and I was charged twice in May.";

pub fn call(name: &str, input: Value) -> MockTurn {
    MockTurn::tool_call("", name, input)
}

/// Triage, billing and the expert.
pub fn models() -> [MockCompletionModel; 3] {
    let transfer = |account: u32| {
        call("transfer_to_billing", json!({"account": account, "summary": "double charge"}))
    };
    let consult = || call("consult", json!({"question": "Do we credit a duplicate charge?"}));
    let credit = || call("issue_credit", json!({"dollars": 20}));
    [
        vec![
            call("find_account", json!({"email": "demo@example.com"})),
            transfer(8),
            transfer(7),
            MockTurn::text("Billing will take it from here."),
        ],
        vec![
            credit(),
            call("list_charges", json!({})),
            consult(),
            credit(),
            MockTurn::text("You were charged twice on 3 May. I have credited $20."),
        ],
        vec![
            consult(),
            consult(),
            call("read_policy", json!({})),
            MockTurn::text("The policy says to credit it in full."),
            MockTurn::text("Yes, in full."),
        ],
    ]
    .map(MockCompletionModel::from_turns)
}
