use toolroute::{router, tool};

mod old {
    #[toolroute::tool(next = [])]
    pub fn review() {}
}

#[tool(next = [old::Review])]
fn search() {}

#[tool(next = [])]
fn review() {}

router! {
    Agent {
        tools = [Search, Review],
        entry = any,
    }
}

fn main() {}
