use toolroute::{router, tool};

#[tool(next = Review)]
fn search() {}

#[tool(next = [])]
fn review() {}

router! {
    Agent {
        tools = [Search, Review],
    }
}

fn main() {}
