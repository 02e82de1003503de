use toolroute::{router, tool};

#[tool(next = any)]
fn edit() {}

#[tool(next = any)]
fn delete() {}

#[tool(next = any)]
fn run_tests() {}

#[tool(next = [], requires = [Delete | RunTests since Edit])]
fn commit() {}

router! { Shop { tools = [Edit, Delete, RunTests, Commit] } }

fn main() {}
