use toolroute::{router, tool};

#[tool(next = any, narrow = { true => [Commit] })]
fn review() -> bool {
    true
}

#[tool(next = [])]
fn commit() {}

router! {
    Agent {
        tools = [Review],
    }
}

fn main() {}
