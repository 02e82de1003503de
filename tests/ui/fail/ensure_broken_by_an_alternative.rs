use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

#[tool(next = any)]
fn review() {}

#[tool(next = [], requires = [Review | Search])]
fn commit() {}

router! {
    Agent {
        tools = [Search, Review, Commit],
        ensure = [Review before Commit],
    }
}

fn main() {}
