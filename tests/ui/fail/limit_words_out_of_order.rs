use toolroute::{router, tool};

#[tool(next = any, max_calls = 5 within "1h" per account)]
fn pay(_account: String) {}

router! { Shop { tools = [Pay] } }

fn main() {}
