use toolroute::{router, tool};

#[tool(next = any)]
fn review() {}

#[tool(next = any, requires = [Review else approval])]
fn commit() {}

router! { Shop { tools = [Review, Commit], ensure = [Review before Commit] } }

fn main() {}
