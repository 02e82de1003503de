use toolroute::{Tool, router, tool};

#[derive(Tool)]
#[tool(next = any)]
struct Search;

#[tool]
impl Search {
    #[tool(read_only)]
    fn call() {}
}

router! { Agent { tools = [Search] } }

fn main() {}
