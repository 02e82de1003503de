use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

router! { Finder { tools = [Search], state = String + } }

fn main() {}
