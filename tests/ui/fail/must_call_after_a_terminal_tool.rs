use toolroute::{router, tool};

#[tool(next = any)]
fn run_tests() {}

#[tool(next = [])]
fn commit() {}

router! { Shop { tools = [RunTests, Commit], must_call = [RunTests after Commit] } }

fn main() {}
