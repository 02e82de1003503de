use toolroute::{router, tool};

#[tool(next = any, check = [Notebook::is_pending])]
fn cancel() {}

router! { Shop { tools = [Cancel], memory = String } }

fn main() {}
