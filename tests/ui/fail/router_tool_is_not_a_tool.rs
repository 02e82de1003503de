use toolroute::{router, tool};

struct Review;

#[tool(next = any)]
fn search() {}

router! {
    Agent {
        tools = [Search, Review],
    }
}

fn main() {}
