use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

#[tool(next = any, name = "search")]
fn find() {}

router! {
    Agent {
        tools = [Search, Find],
    }
}

fn main() {}
