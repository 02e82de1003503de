use toolroute::{router, tool};

async fn is_small(_: &PayInput) -> Result<(), String> {
    Ok(())
}

#[tool(next = any, check = [is_small])]
fn pay(_dollars: u32) {}

router! { Shop { tools = [Pay] } }

fn main() {}
