use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

router! { Finder { tools = [Search], state = dyn* Send + } }

fn main() {}
