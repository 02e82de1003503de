use toolroute::{Tool, router, tool};

#[derive(Tool)]
#[tool(next = any, max_calls = 1 per query)]
struct Search;

#[tool]
impl Search {
    fn call(&self, query: String) -> String {
        query
    }
}

router! { Agent { tools = [Search] } }

fn main() {}
