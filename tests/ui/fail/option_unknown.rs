use toolroute::{router, tool};

#[tool(nxt = any)]
fn search() {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
