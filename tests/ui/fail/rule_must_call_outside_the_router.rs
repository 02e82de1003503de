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
        must_call = [Plan],
    }
}

fn main() {}
