use toolroute::{router, tool};

#[tool(next = any)]
fn login() {}

#[tool(next = any)]
fn search() {}

router! { Account { tools = [Login, Search], entry = [Login] } }
router! { Agent { tools = [..Account] } }

fn main() {
    Agent::run();
}
