use toolroute::{router, tool};

#[tool(next = [Format])]
fn run_tests() {}

#[tool(next = [Commit])]
fn format() {}

#[tool(next = [], requires = [RunTests since Format])]
fn commit() {}

router! { Shop { tools = [RunTests, Format, Commit] } }

fn main() {}
