use toolroute::{router, tool};

#[tool(next = any, max_sum = 500 of dollars)]
fn pay(_dollars: String) {}

router! { Shop { tools = [Pay] } }

fn main() {}
