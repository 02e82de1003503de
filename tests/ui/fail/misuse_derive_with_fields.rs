use toolroute::Tool;

#[derive(Tool)]
#[tool(next = any)]
struct Search(u32);

fn main() {}
