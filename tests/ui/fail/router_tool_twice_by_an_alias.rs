use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

use Search as Find;

router! { Agent { tools = [Search, Find] } }

fn main() {}
