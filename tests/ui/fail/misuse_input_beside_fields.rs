use toolroute::{router, tool};

#[allow(dead_code)]
#[tool(next = any)]
fn search(#[input] _all: (), _limit: u32) {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
