use toolroute::{router, tool};

#[tool(next = any, max_sum = 500 of amount per account)]
fn pay(_account: String, _dollars: u32) {}

router! { Shop { tools = [Pay] } }

fn main() {}
