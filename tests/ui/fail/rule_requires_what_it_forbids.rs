use toolroute::{router, tool};

#[tool(next = any)]
fn get_order(_order_id: String) {}

#[tool(next = any, requires = [GetOrder(order_id)], not_after = [GetOrder])]
fn refund(_order_id: String) {}

router! {
    Shop {
        tools = [GetOrder, Refund],
    }
}

fn main() {}
