use toolroute::{router, tool};

#[tool(anytime)]
fn think() {}

router! {
    Agent {
        tools = [Think],
    }
}

fn main() {
    Agent::next_tools::<Think>();
}
