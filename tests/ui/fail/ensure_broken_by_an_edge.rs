use toolroute::{router, tool};

#[tool(next = [Review, Commit])]
fn search() {}

#[tool(next = [Commit])]
fn review() {}

#[tool(next = [])]
fn commit() {}

router! {
    Agent {
        tools = [Search, Review, Commit],
        entry = [Search],
        ensure = [Review before Commit],
    }
}

fn main() {}
