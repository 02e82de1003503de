use toolroute::{router, tool};

#[tool(next = [])]
fn commit() {}

#[tool(next = [])]
fn give_up() {}

router! {
    Agent {
        tools = [Commit, GiveUp],
        entry = any,
        must_call = [Commit],
    }
}

fn main() {}
