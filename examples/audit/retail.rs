//! A shop's policy: identify the customer, and read an order before changing it.

use schemars::JsonSchema;
use serde::Deserialize;
use toolroute::{router, tool};

use crate::common::{Calculate, NOT_CONNECTED, Recorded, Think, TransferToHumanAgents};

router! {
    /// Customer service for a shop.
    pub Retail {
        tools = [
            FindUserIdByEmail,
            FindUserIdByNameZip,
            GetUserDetails,
            ModifyUserAddress,
            GetOrderDetails,
            GetProductDetails,
            ListAllProductTypes,
            CancelPendingOrder,
            ModifyPendingOrderAddress,
            ModifyPendingOrderPayment,
            ModifyPendingOrderItems,
            ExchangeDeliveredOrderItems,
            ReturnDeliveredOrderItems,
            Calculate,
            Think,
            TransferToHumanAgents,
        ],
        entry = [FindUserIdByEmail, FindUserIdByNameZip, TransferToHumanAgents],
    }
}

/// Identify the customer by e-mail address. Returns their user id.
#[tool(next = any)]
pub fn find_user_id_by_email(email: String) -> Recorded {
    NOT_CONNECTED
}

/// Identify the customer by name and postcode. Returns their user id.
#[tool(next = any)]
pub fn find_user_id_by_name_zip(first_name: String, last_name: String, zip: String) -> Recorded {
    NOT_CONNECTED
}

/// Read the profile of the identified customer.
#[tool(
    next = any,
    requires = [FindUserIdByEmail(output = user_id) | FindUserIdByNameZip(output = user_id)],
)]
pub fn get_user_details(user_id: String) -> Recorded {
    NOT_CONNECTED
}

/// Set the identified customer's default address.
#[tool(
    next = any,
    requires = [FindUserIdByEmail(output = user_id) | FindUserIdByNameZip(output = user_id)],
)]
pub fn modify_user_address(
    user_id: String,
    address1: String,
    address2: String,
    city: String,
    state: String,
    country: String,
    zip: String,
) -> Recorded {
    NOT_CONNECTED
}

/// Read an order: its state, items and payments.
#[tool(next = any)]
pub fn get_order_details(order_id: String) -> Recorded {
    NOT_CONNECTED
}

/// Read a product and the variants on sale.
#[tool(next = any)]
pub fn get_product_details(product_id: String) -> Recorded {
    NOT_CONNECTED
}

/// List the catalogue's products with their ids.
#[tool(next = any)]
pub fn list_all_product_types() -> Recorded {
    NOT_CONNECTED
}

/// Call off an order that has not shipped.
#[tool(
    next = any,
    requires = [GetOrderDetails(order_id)],
    not_after = [ModifyPendingOrderItems(order_id)],
)]
pub fn cancel_pending_order(order_id: String, reason: Reason) -> Recorded {
    NOT_CONNECTED
}

/// Send an order that has not shipped to another address.
#[tool(
    next = any,
    requires = [GetOrderDetails(order_id)],
    not_after = [ModifyPendingOrderItems(order_id)],
)]
pub fn modify_pending_order_address(
    order_id: String,
    address1: String,
    address2: String,
    city: String,
    state: String,
    country: String,
    zip: String,
) -> Recorded {
    NOT_CONNECTED
}

/// Pay for an order that has not shipped in another way.
#[tool(
    next = any,
    requires = [GetOrderDetails(order_id)],
    not_after = [ModifyPendingOrderItems(order_id)],
)]
pub fn modify_pending_order_payment(order_id: String, payment_method_id: String) -> Recorded {
    NOT_CONNECTED
}

/// Swap items of an order that has not shipped. This locks the order.
#[tool(
    next = any,
    requires = [GetOrderDetails(order_id)],
    max_calls = 1 per order_id,
)]
pub fn modify_pending_order_items(
    order_id: String,
    item_ids: Vec<String>,
    new_item_ids: Vec<String>,
    payment_method_id: String,
) -> Recorded {
    NOT_CONNECTED
}

/// Swap delivered items for other variants, all in one request.
#[tool(
    next = any,
    requires = [GetOrderDetails(order_id)],
    max_calls = 1 per order_id,
)]
pub fn exchange_delivered_order_items(
    order_id: String,
    item_ids: Vec<String>,
    new_item_ids: Vec<String>,
    payment_method_id: String,
) -> Recorded {
    NOT_CONNECTED
}

/// Take delivered items back and refund them.
#[tool(next = any, requires = [GetOrderDetails(order_id)])]
pub fn return_delivered_order_items(
    order_id: String,
    item_ids: Vec<String>,
    payment_method_id: String,
) -> Recorded {
    NOT_CONNECTED
}

#[derive(Deserialize, JsonSchema)]
pub enum Reason {
    #[serde(rename = "no longer needed")]
    NoLongerNeeded,
    #[serde(rename = "ordered by mistake")]
    OrderedByMistake,
}
