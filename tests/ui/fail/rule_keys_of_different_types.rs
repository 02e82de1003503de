use toolroute::{router, tool};

#[tool(next = any)]
fn get_order(_order_id: String) {}

#[tool(next = any, requires = [GetOrder(order_id)])]
fn refund(_order_id: u64) {}

router! {
    Shop {
        tools = [GetOrder, Refund],
    }
}

fn main() {}
