use toolroute::{router, tool};

#[tool(next = [Search, Search])]
fn search() {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
