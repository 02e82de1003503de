//! An MCP server with state, rules about history, approval, structured results, images, progress, a
//! narrowed tool list, and a prompt and a resource of its own.
//!
//! `cargo run --example mcp_server_shop`, with the same arguments as `mcp_server`.

mod help_desk;
mod transport;

use std::collections::BTreeMap;

use rmcp::model::ToolAnnotations;
use tokio::sync::Mutex;
use toolroute::{Context, Media, mcp::Server, router, tool};

use help_desk::HelpDesk;
use transport::{Runs, Setup};

/// A chequered square, in place of a photograph.
const PHOTO: &str = "iVBORw0KGgoAAAANSUhEUgAAAAgAAAAIAQAAAADsdIMmAAAADklEQVR4nGNYxRDKgIQBIUQD/Ssjb98AAAAASUVORK5CYII=";

/// The status of each order. All clients share it.
struct Orders(Mutex<BTreeMap<&'static str, &'static str>>);

#[derive(serde::Serialize, schemars::JsonSchema)]
struct Order {
    id: String,
    status: &'static str,
}

/// Read an order's status. The orders are A1, A2 and A3.
#[tool(next = any, read_only, title = "Look up an order")]
async fn get_order(#[state] orders: &Orders, order_id: String) -> Result<Order, &'static str> {
    let status = *orders.0.lock().await.get(order_id.as_str()).ok_or("no such order")?;
    Ok(Order { id: order_id, status })
}

/// Get the photograph and the receipt of an order's delivery.
#[tool(next = any, read_only, requires = [GetOrder(order_id) else approval])]
fn get_delivery(order_id: String) -> Result<[Media; 2], &'static str> {
    let photo = Media::from_base64("image/png", PHOTO).ok_or("the photograph is damaged")?;
    Ok([photo, Media::new("text/plain", format!("{order_id} was delivered")).named("receipt.txt")])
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
    let status = status.ok_or("only a paid order can be refunded")?;
    context.progress_of(1, 2, "the order is checked");
    *status = "refunded";
    context.progress_of(2, 2, "the money is on its way");
    Ok(format!("refunded {order_id}"))
}

router! {
    Shop { tools = [GetOrder, GetDelivery, Refund], state = Orders }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let setup = Setup::read()?;
    let orders = Orders(Mutex::new(["A1", "A2", "A3"].map(|id| (id, "paid")).into()));
    let server = Server::with_state(Shop, orders)
        .beside(HelpDesk)
        .present(Refund, |tool| tool.annotate(ToolAnnotations::new().destructive(true)))
        .narrow_tools(true);
    let server = match setup.runs() {
        Runs::Process => server.run_per_process(),
        Runs::Caller => server.run_per_caller(transport::user),
        Runs::Handles => server,
    };
    setup.serve(server).await
}
