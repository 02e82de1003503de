use toolroute::{router, tool};

struct Query;

#[tool(next = any)]
fn search(#[input] _query: Query) {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
