use toolroute::tool;

#[tool(next = any)]
fn zählen() {}

fn main() {}
