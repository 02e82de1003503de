use toolroute::{router, tool};

#[tool(next = any, max_calls = CALLS)]
fn pay() {}

router! { Shop { tools = [Pay] } }

fn main() {}
