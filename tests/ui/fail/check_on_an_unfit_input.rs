use toolroute::{router, tool};

struct Amount;

fn is_small(_: &PayInput) -> Result<(), String> {
    Ok(())
}

#[tool(next = any, check = [is_small])]
fn pay(_amount: Amount) {}

router! { Shop { tools = [Pay] } }

fn main() {}
