use toolroute::{router, tool};

struct Query;

#[tool(next = any, max_calls = 1 per limit)]
fn search(_query: Query, _limit: u8) {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
