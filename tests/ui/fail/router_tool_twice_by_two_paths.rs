use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

router! { Agent { tools = [Search, self::Search] } }

fn main() {
    let _ = Agent::start().to(Search);
}
