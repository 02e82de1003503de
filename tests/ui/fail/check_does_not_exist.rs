use toolroute::{router, tool};

#[tool(next = any, check = [is_small])]
fn pay(_dollars: u32) {}

router! { Shop { tools = [Pay] } }

fn main() {}
