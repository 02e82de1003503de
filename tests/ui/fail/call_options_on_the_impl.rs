use toolroute::{Tool, router, tool};

#[derive(Tool)]
#[tool(next = any)]
struct Search;

#[tool(read_only)]
impl Search {
    fn call() {}
}

router! { Agent { tools = [Search] } }

fn main() {}
