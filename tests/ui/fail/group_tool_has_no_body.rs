use toolroute::{router, tool};

#[tool(next = any)]
struct Search;

router! { Reading { tools = [Search] } }
router! { Agent { tools = [..Reading] } }

fn main() {}
