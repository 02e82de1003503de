use toolroute::{router, tool};

struct Db;

#[tool(next = any)]
fn search(#[state] _db: &Db) {}

#[tool(next = any)]
fn count(#[state] _db: &Db) {}

router! { Reading { tools = [Search, Count], state = Db } }
router! { Agent { tools = [..Reading] } }

fn main() {}
