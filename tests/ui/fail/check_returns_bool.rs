use toolroute::{router, tool};

fn is_small(input: &PayInput) -> bool {
    input.dollars < 100
}

#[tool(next = any, check = [is_small])]
fn pay(_dollars: u32) {}

router! { Shop { tools = [Pay] } }

fn main() {}
