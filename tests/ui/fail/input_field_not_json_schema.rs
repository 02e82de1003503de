use toolroute::{router, tool};

#[derive(serde::Deserialize)]
struct Query {}

#[tool(next = any)]
fn search(_query: Option<Query>) {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
