use toolroute::{router, tool};

const BUDGET: &str = "500";

#[tool(next = any, max_sum = BUDGET of dollars)]
fn pay(_dollars: f64) {}

router! { Shop { tools = [Pay] } }

fn main() {}
