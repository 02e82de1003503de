use toolroute::{router, tool};

#[tool(next = any)]
fn get_order(_order_id: String) {}

#[tool(next = any, max_calls = 1 per order)]
fn refund(_order_id: String) {}

router! {
    Shop {
        tools = [GetOrder, Refund],
    }
}

fn main() {}
