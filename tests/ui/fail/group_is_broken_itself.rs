use toolroute::{router, tool};

#[tool(next = [Commit])]
fn review() {}

#[tool(next = [])]
fn commit() {}

router! { Careless { tools = [Review, Commit], entry = any, ensure = [Review before Commit] } }
router! { Agent { tools = [..Careless], entry = any } }

fn main() {}
