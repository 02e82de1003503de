use toolroute::{router, tool};

#[tool(next = [])]
fn get_order() {}

#[tool(next = any, requires = [GetOrder])]
fn refund() {}

router! {
    Shop {
        tools = [GetOrder, Refund],
        entry = any,
    }
}

fn main() {}
