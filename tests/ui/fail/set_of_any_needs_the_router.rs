use toolroute::{next_tools, tool};

#[tool(next = any)]
fn search() {}

fn main() {
    next_tools::<Search>();
}
