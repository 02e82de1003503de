use toolroute::tool;

#[tool(next = [Review])]
fn search() {}

#[tool(next = [Search], narrow = { true => [Commit] })]
fn review() -> bool {
    true
}

#[tool(next = [])]
fn commit() {}

fn main() {}
