use toolroute::{router, tool};

#[allow(dead_code)]
#[tool(next = any)]
fn search(_query: &str) {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
