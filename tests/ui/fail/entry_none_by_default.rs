use toolroute::{router, tool};

#[tool(next = [])]
fn commit() {}

router! {
    Agent {
        tools = [Commit],
    }
}

fn main() {}
