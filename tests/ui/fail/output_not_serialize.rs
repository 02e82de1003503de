use toolroute::{router, tool};

struct Hits;

#[tool(next = any)]
fn search() -> Result<Hits, String> {
    Ok(Hits)
}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}
