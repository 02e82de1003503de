use toolroute::{router, tool};

struct Review;

#[tool(next = [Review])]
fn search() {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
