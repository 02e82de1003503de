use toolroute::{Tool, router, tool};

struct Query;

#[derive(Tool)]
#[tool(next = any)]
struct Search;

#[tool]
impl Search {
    fn call(_query: Query) {}
}

router! { Agent { tools = [Search] } }

fn main() {}
