use toolroute::{router, tool};

#[tool(next = any, name = "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa")]
fn search() {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
