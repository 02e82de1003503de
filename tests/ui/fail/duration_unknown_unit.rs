use toolroute::{router, tool};

#[tool(next = any, max_calls = 5 within "1 week")]
fn pay() {}

router! { Shop { tools = [Pay] } }

fn main() {}
