use toolroute::{router, tool};

#[tool(next = any)]
fn edit() {}

#[tool(next = any)]
fn delete() {}

#[tool(next = any)]
fn run_tests() {}

#[tool(next = [], requires = [RunTests since Edit | Delete])]
fn commit() {}

router! { Shop { tools = [Edit, Delete, RunTests, Commit] } }

fn main() {}
