use toolroute::{router, tool};

#[tool(next = any)]
fn ship() {}

#[tool(next = any, not_after = [Ship within "1h"])]
fn cancel() {}

router! { Shop { tools = [Ship, Cancel] } }

fn main() {}
