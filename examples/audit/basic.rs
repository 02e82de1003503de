//! The basic policies: order and earlier calls only. They are graphs over the full policies' names.

use std::sync::LazyLock;

use toolroute::{Graph, GraphBuilder};

use crate::{airline::Airline, retail::Retail};

const TRANSFER: &str = "transfer_to_human_agents";

/// Identify the customer, read an order before changing it, and swap its items once.
pub static RETAIL: LazyLock<Graph> = LazyLock::new(|| {
    let identified =
        "find_user_id_by_email(output = user_id) | find_user_id_by_name_zip(output = user_id)";
    let (read, swapped) = ("get_order_details(order_id)", "modify_pending_order_items(order_id)");
    tools_of(Retail::graph())
        .entry(["find_user_id_by_email", "find_user_id_by_name_zip", TRANSFER])
        .requires("get_user_details", identified)
        .requires("modify_user_address", identified)
        .requires("cancel_pending_order", read)
        .requires("modify_pending_order_address", read)
        .requires("modify_pending_order_payment", read)
        .requires("modify_pending_order_items", read)
        .requires("exchange_delivered_order_items", read)
        .requires("return_delivered_order_items", read)
        .not_after("cancel_pending_order", swapped)
        .not_after("modify_pending_order_address", swapped)
        .not_after("modify_pending_order_payment", swapped)
        .max_calls("modify_pending_order_items", "1 per order_id")
        .max_calls("exchange_delivered_order_items", "1 per order_id")
        .build()
        .expect("the basic retail policy is valid")
});

/// Read a reservation before changing it.
pub static AIRLINE: LazyLock<Graph> = LazyLock::new(|| {
    let read = "get_reservation_details(reservation_id)";
    tools_of(Airline::graph())
        .entry_any()
        .requires("cancel_reservation", read)
        .requires("update_reservation_baggages", read)
        .requires("update_reservation_flights", read)
        .requires("update_reservation_passengers", read)
        .build()
        .expect("the basic airline policy is valid")
});

/// The tools of a full policy, without its rules.
fn tools_of(full: &Graph) -> GraphBuilder {
    full.tools().fold(Graph::builder(full.name()), |graph, tool| match tool {
        TRANSFER => graph.tool(tool, []),
        "calculate" | "think" => graph.tool_anytime(tool),
        _ => graph.tool_any(tool),
    })
}
