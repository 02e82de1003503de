use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

router! { Agent { tools = [Search], state = String } }

fn main() {
    Agent::run();
}
