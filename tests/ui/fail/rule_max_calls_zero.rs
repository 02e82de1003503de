use toolroute::{router, tool};

#[tool(next = any)]
fn get_order(_order_id: String) {}

#[tool(next = any, max_calls = 0)]
fn refund(_order_id: String) {}

router! {
    Shop {
        tools = [GetOrder, Refund],
    }
}

fn main() {}
