use toolroute::{router, tool};

#[tool(next = [Edit])]
fn run_tests() {}

#[tool(next = [Edit])]
fn edit() {}

router! { Shop { tools = [RunTests, Edit], must_call = [RunTests after Edit] } }

fn main() {}
