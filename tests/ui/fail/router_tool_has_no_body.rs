use toolroute::{router, tool};

#[tool(next = any)]
struct Search;

router! {
    Agent {
        tools = [Search],
        entry = [Search],
    }
}

fn main() {}
