use toolroute::{router, tool};

#[tool(next = any, max_calls = 5 else warn)]
fn pay() {}

router! { Shop { tools = [Pay] } }

fn main() {}
