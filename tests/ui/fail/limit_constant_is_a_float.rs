use toolroute::{router, tool};

const CALLS: f64 = 2.5;

#[tool(next = any, max_calls = CALLS)]
fn pay() {}

router! { Shop { tools = [Pay] } }

fn main() {}
