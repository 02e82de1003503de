use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

router! { Agent { tools = [Search, ..Agent] } }

fn main() {}
