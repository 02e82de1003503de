use toolroute::{router, tool};

#[tool(next = [Review])]
fn search() {}

#[tool(next = [Search, Commit])]
fn review() {}

#[tool(next = [])]
fn commit() {}

#[tool(next = [])]
fn deploy() {}

router! {
    Agent {
        tools = [Search, Review, Commit, Deploy],
        entry = [Search],
    }
}

fn main() {}
