use toolroute::{router, tool};

#[tool(next = [RunTests, Commit])]
fn edit() {}

#[tool(next = [Edit, Commit])]
fn run_tests() {}

#[tool(next = [])]
fn commit() {}

router! {
    Coder {
        tools = [Edit, RunTests, Commit],
        entry = [RunTests],
        ensure = [RunTests since Edit before Commit],
    }
}

fn main() {}
