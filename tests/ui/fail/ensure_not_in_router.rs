use toolroute::{router, tool};

#[tool(next = [Review])]
fn search() {}

#[tool(next = [Search, Commit])]
fn review() {}

#[tool(next = [])]
fn commit() {}

#[tool(next = any)]
fn plan() {}

router! {
    Agent {
        tools = [Search, Review, Commit],
        ensure = [Plan before Commit],
    }
}

fn main() {}
