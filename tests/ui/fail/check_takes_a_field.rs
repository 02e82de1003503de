use toolroute::{router, tool};

fn is_small(_dollars: u32) -> Result<(), String> {
    Ok(())
}

#[tool(next = any, check = [is_small])]
fn pay(_dollars: u32) {}

router! { Shop { tools = [Pay] } }

fn main() {}
