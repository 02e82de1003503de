use toolroute::{router, tool};

#[allow(dead_code)]
#[tool(next = any)]
fn search(#[state] _db: String) {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
