use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

router! { Reading { tools = [Search] } }
router! { Agent { tools = [..Reading], entry = [..Reading] } }

fn main() {}
