use toolroute::{router, tool};

struct Db;
struct App;

#[tool(next = any)]
fn search(#[state] _db: &Db) {}

router! {
    Agent {
        tools = [Search],
        state = App,
    }
}

fn main() {}
