use toolroute::{router, tool};

#[tool(next = any, timeout = 5)]
fn search() {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
