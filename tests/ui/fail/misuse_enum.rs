use toolroute::tool;

#[tool(next = any)]
enum Search {}

fn main() {}
