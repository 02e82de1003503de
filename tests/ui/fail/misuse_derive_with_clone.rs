use toolroute::Tool;

#[derive(Clone, Tool)]
#[tool(next = any)]
struct Search;

fn main() {}
