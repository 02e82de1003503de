use toolroute::{router, tool};

#[allow(dead_code)]
#[tool(next = any)]
fn search() -> impl serde::Serialize {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
