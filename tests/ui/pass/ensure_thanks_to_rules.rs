use toolroute::{router, tool};

#[tool(next = any)]
fn identify() {}

#[tool(next = any, requires = [Identify])]
fn get_order(_id: u32) {}

#[tool(next = any, requires = [GetOrder(id)])]
fn refund(_id: u32) {}

#[tool(next = [])]
fn close() {}

router! {
    Shop {
        tools = [Close, Refund, GetOrder, Identify],
        entry = any,
        must_call = [Identify],
        ensure = [GetOrder before Refund, Identify before Refund, Identify before Close],
    }
}

fn main() {
    assert!(Shop::run().legal_names().eq(["identify"]));
}
