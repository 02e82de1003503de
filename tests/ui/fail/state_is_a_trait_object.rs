use toolroute::{router, tool};

trait Db: Send + Sync {}

#[tool(next = any)]
fn search(#[state] _db: &dyn Db) {}

router! { Finder { tools = [Search], state = dyn Db } }

fn main() {}
