use toolroute::{router, tool};

#[tool(next = any, name = "search files")]
fn search() {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
