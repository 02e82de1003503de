use toolroute::{Tool, router, tool};

#[derive(Tool)]
#[tool(next = any)]
struct Search;

#[tool]
impl Search {
    fn call<T>(_query: T) {}
}

router! { Agent { tools = [Search] } }

fn main() {}
