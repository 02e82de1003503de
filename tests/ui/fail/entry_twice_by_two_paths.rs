use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

router! { Agent { tools = [Search], entry = [Search, crate::Search] } }

fn main() {}
