use toolroute::{Tool, router, tool};

#[derive(Tool)]
#[tool(next = any)]
struct Search;

#[tool]
impl Search {
    const LIMIT: u32 = 10;
}

router! { Agent { tools = [Search] } }

fn main() {}
