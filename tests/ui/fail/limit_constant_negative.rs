use toolroute::{router, tool};

const BUDGET: f64 = -1.0;

#[tool(next = any, max_sum = BUDGET of dollars)]
fn pay(_dollars: f64) {}

router! { Shop { tools = [Pay] } }

fn main() {}
