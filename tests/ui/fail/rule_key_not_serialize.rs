use toolroute::tool;

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct OrderId(#[allow(dead_code)] String);

#[tool(next = any, max_calls = 1 per order_id)]
fn refund(_order_id: OrderId) {}

fn main() {}
