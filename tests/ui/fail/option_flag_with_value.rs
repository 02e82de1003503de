use toolroute::{router, tool};

#[tool(next = any, approval = true)]
fn search() {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
