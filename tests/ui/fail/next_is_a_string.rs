use toolroute::{router, tool};

#[tool(next = ["review"])]
fn search() {}

#[tool(next = [])]
fn review() {}

router! {
    Agent {
        tools = [Search, Review],
    }
}

fn main() {}
