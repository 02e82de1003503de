use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

#[tool(next = any)]
fn plan() {}

router! { Reading { tools = [Search] } }
router! { Agent { tools = [..Reading] } }

fn main() {
    let _ = Agent::start().to(Plan);
}
