use toolroute::{router, tool};

#[tool(next = [GetOrder], requires = [GetOrder])]
fn refund() {}

#[tool(next = [Refund])]
fn get_order() {}

router! {
    Shop {
        tools = [GetOrder, Refund],
        entry = [Refund],
    }
}

fn main() {}
