use toolroute::{router, tool};

struct Db;

#[tool(next = any)]
fn search(#[state] _db: &Db) {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
