use toolroute::{router, tool};

#[tool(next = [GetOrder])]
fn get_order() {}

#[tool(next = [], requires = [GetOrder])]
fn refund() {}

router! {
    Shop {
        tools = [GetOrder, Refund],
        entry = any,
    }
}

fn main() {}
