use toolroute::{router, tool};

#[tool(next = any, check = [|input| Ok(())])]
fn pay(_dollars: u32) {}

router! { Shop { tools = [Pay] } }

fn main() {}
