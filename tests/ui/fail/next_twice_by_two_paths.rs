use toolroute::{router, tool};

#[tool(next = [Search, self::Search])]
fn search() {}

router! { Agent { tools = [Search] } }

fn main() {}
