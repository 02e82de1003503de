use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

router! { Finder { tools = [Search], state = String + } }
router! { Keeper { tools = [Search], state = dyn* Send + } }

fn main() {}
