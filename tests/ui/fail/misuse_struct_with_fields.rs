use toolroute::tool;

#[tool(next = any)]
struct Search {
    limit: u32,
}

fn main() {}
