use toolroute::{router, tool};

#[tool(next = any)]
fn get_order(_order_id: String) {}

#[tool(next = any, requires = [GetOrder(order_id)])]
fn refund(_order_id: String) {}

router! {
    Shop {
        tools = [Refund],
    }
}

fn main() {}
