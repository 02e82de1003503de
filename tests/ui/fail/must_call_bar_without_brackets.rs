use toolroute::{router, tool};

#[tool(next = any)]
fn edit() {}

#[tool(next = any)]
fn delete() {}

#[tool(next = any)]
fn run_tests() {}

router! { Shop { tools = [Edit, Delete, RunTests], must_call = [RunTests after Edit | Delete] } }

fn main() {}
