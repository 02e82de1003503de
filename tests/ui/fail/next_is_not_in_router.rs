use toolroute::{router, tool};

#[tool(next = [Review])]
fn search() {}

#[tool(next = [Search, Commit])]
fn review() {}

#[tool(next = [])]
fn commit() {}

router! {
    Agent {
        tools = [Search, Review],
    }
}

fn main() {}
