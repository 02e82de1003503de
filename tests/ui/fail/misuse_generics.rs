use toolroute::{router, tool};

#[allow(dead_code)]
#[tool(next = any)]
fn search<T>(_query: T) {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
