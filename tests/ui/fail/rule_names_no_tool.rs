use toolroute::{router, tool};

struct GetOrder;

#[tool(next = any, requires = [GetOrder(order_id)])]
fn refund(_order_id: String) {}

router! {
    Shop {
        tools = [Refund],
    }
}

fn main() {}
