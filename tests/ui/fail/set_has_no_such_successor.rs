use toolroute::{next_tools, tool};

#[tool(next = [Review])]
fn search() {}

#[tool(next = [Search, Commit])]
fn review() {}

#[tool(next = [])]
fn commit() {}

fn main() {
    let next = next_tools::<Search>();
    let _ = next.commit;
}
