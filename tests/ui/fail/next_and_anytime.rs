use toolroute::{router, tool};

#[tool(next = any, anytime)]
fn search() {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
