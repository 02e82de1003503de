//! An MCP server with state, rules about history, approval, progress and a narrowed tool list.
//!
//! `cargo run --example mcp_server_shop`, with the same arguments as `mcp_server`.

mod transport;

use std::collections::BTreeMap;

use tokio::sync::Mutex;
use toolroute::{Context, mcp::Server, router, tool};

/// The status of each order. All clients share it.
struct Orders(Mutex<BTreeMap<&'static str, &'static str>>);

/// Read an order's status. The orders are A1, A2 and A3.
#[tool(next = any)]
async fn get_order(#[state] orders: &Orders, order_id: String) -> Result<String, &'static str> {
    let orders = orders.0.lock().await;
    Ok(format!("{order_id} is {}", orders.get(order_id.as_str()).ok_or("no such order")?))
}

/// Refund an order.
#[tool(next = any, requires = [GetOrder(order_id)], max_calls = 1 per order_id, approval)]
async fn refund(
    #[state] orders: &Orders,
    #[context] context: Context<'_>,
    order_id: String,
) -> Result<String, &'static str> {
    // `max_calls` counts within one run. What must hold across runs is the tool's to check.
    let mut orders = orders.0.lock().await;
    let status = orders.get_mut(order_id.as_str()).filter(|status| **status == "paid");
    *status.ok_or("only a paid order can be refunded")? = "refunded";
    context.progress("the money is on its way");
    Ok(format!("refunded {order_id}"))
}

router! {
    Shop { tools = [GetOrder, Refund], state = Orders }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let orders = Orders(Mutex::new(["A1", "A2", "A3"].map(|id| (id, "paid")).into()));
    transport::serve(Server::with_state(Shop, orders).narrow_tools(true)).await
}
