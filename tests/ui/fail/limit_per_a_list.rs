use toolroute::{router, tool};

#[tool(next = any, max_calls = 1 per ids[*])]
fn pay(_ids: Vec<u64>) {}

router! { Shop { tools = [Pay] } }

fn main() {}
