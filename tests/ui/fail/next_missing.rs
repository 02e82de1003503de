use toolroute::{router, tool};

#[tool]
fn search() {}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
