use toolroute::{router, tool};

#[tool(next = any, name = "find", name = "look")]
fn search() {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
