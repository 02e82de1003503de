use toolroute::{router, tool};

#[tool(next = any, max_sum = 0 of dollars)]
fn pay(_dollars: u32) {}

router! { Shop { tools = [Pay] } }

fn main() {}
