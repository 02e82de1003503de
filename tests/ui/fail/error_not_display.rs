use toolroute::{router, tool};

struct Offline;

#[tool(next = any)]
fn search() -> Result<String, Offline> {
    Err(Offline)
}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
