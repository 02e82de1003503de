use toolroute::{router, tool};

#[tool(next = [Commit])]
fn review() {}

#[tool(next = [])]
fn commit() {}

#[tool(next = [Commit])]
fn hotfix() {}

router! { Careful { tools = [Review, Commit], ensure = [Review before Commit] } }
router! { Again { tools = [..Careful] } }
router! { Agent { tools = [..Careful, ..Again, Hotfix] } }

fn main() {}
