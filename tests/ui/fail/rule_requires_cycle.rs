use toolroute::{router, tool};

#[tool(next = any, requires = [Refund])]
fn get_order() {}

#[tool(next = any, requires = [GetOrder])]
fn refund() {}

router! {
    Shop {
        tools = [GetOrder, Refund],
    }
}

fn main() {}
