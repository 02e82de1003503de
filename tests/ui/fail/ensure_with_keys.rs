use toolroute::{router, tool};

#[tool(next = any)]
fn read(_path: String) {}

#[tool(next = any)]
fn edit(_path: String) {}

router! { Shop { tools = [Read, Edit], ensure = [Read(path) before Edit] } }

fn main() {}
