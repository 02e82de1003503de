use toolroute::{Tool, router, tool};

#[derive(Tool)]
#[tool(next = any)]
struct Search;

#[tool]
impl Search {
    fn call(query: String) -> String;
}

router! { Agent { tools = [Search] } }

fn main() {}
