use toolroute::{router, tool};

#[tool(next = any, requires = [Refund])]
fn refund() {}

router! {
    Shop {
        tools = [Refund],
    }
}

fn main() {}
