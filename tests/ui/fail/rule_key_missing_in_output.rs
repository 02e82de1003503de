use toolroute::{router, tool};

#[derive(serde::Serialize)]
struct Order {
    id: String,
}

#[tool(next = any)]
fn get_order() -> Order {
    Order { id: String::new() }
}

#[tool(next = any, requires = [GetOrder(output.number = order_id)])]
fn refund(_order_id: String) {}

router! {
    Shop {
        tools = [GetOrder, Refund],
    }
}

fn main() {}
