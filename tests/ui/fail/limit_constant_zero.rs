use toolroute::{router, tool};

const TRIES: u32 = 0;

#[tool(next = any, max_attempts = TRIES)]
fn pay() {}

router! { Shop { tools = [Pay] } }

fn main() {}
