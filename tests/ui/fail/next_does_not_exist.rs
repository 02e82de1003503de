use toolroute::{router, tool};

#[tool(next = [Reveiw])]
fn search() {}

#[tool(next = [])]
fn review() {}

router! {
    Agent {
        tools = [Search, Review],
    }
}

fn main() {}
