//! The shop's tools, each with the clauses that apply to it.
//!
//! These clauses are rules in the attributes. The checks are in `clauses`.
//!
//! - R1: nothing follows the transfer.
//! - R2: the customer logs in first.
//! - R3: a profile is read or changed only with an id that a login returned.
//! - R5: an order is read before it is changed.
//! - R6: each kind of swap is made once for an order.
//! - R7: changing a pending order's items locks the order.

use schemars::JsonSchema;
use serde::Deserialize;
use toolroute::tool;

use super::clauses::{every_item_changes, lists_are_equally_long, reason_is_accepted};
use super::memory::Seen;
use crate::clause::shared_field;
use crate::common::{NOT_CONNECTED, Recorded, TransferToHumanAgents};

/// Identify the customer by e-mail address. Returns their user id.
#[tool(next = any, read_only, not_after = [TransferToHumanAgents], remember = Seen::keep_user)]
pub fn find_user_id_by_email(email: String) -> Recorded<String> {
    Err(NOT_CONNECTED)
}

/// Identify the customer by name and postcode. Returns their user id.
#[tool(next = any, read_only, not_after = [TransferToHumanAgents], remember = Seen::keep_user)]
pub fn find_user_id_by_name_zip(
    first_name: String,
    last_name: String,
    zip: String,
) -> Recorded<String> {
    Err(NOT_CONNECTED)
}

/// Read the profile of the identified customer.
#[tool(
    next = any,
    read_only,
    requires = [FindUserIdByEmail(output = user_id) | FindUserIdByNameZip(output = user_id)],
    not_after = [TransferToHumanAgents],
    check = [Seen::is_the_user],
    remember = Seen::keep_profile,
)]
pub fn get_user_details(user_id: String) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Set the identified customer's default address.
#[tool(
    next = any,
    requires = [FindUserIdByEmail(output = user_id) | FindUserIdByNameZip(output = user_id)],
    not_after = [TransferToHumanAgents],
    check = [Seen::is_the_user],
    remember = Seen::keep_profile,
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
    Err(NOT_CONNECTED)
}

/// Read an order: its state, items and payments.
#[tool(
    next = any,
    read_only,
    requires = [FindUserIdByEmail | FindUserIdByNameZip],
    not_after = [TransferToHumanAgents],
    remember = Seen::keep_order,
)]
pub fn get_order_details(order_id: String) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Read a product and the variants on sale.
#[tool(
    next = any,
    read_only,
    requires = [FindUserIdByEmail | FindUserIdByNameZip],
    not_after = [TransferToHumanAgents],
    remember = Seen::keep_product,
)]
pub fn get_product_details(product_id: String) -> Recorded {
    Err(NOT_CONNECTED)
}

/// List the catalogue's products with their ids.
#[tool(
    next = any,
    read_only,
    requires = [FindUserIdByEmail | FindUserIdByNameZip],
    not_after = [TransferToHumanAgents],
)]
pub fn list_all_product_types() -> Recorded {
    Err(NOT_CONNECTED)
}

// `reason` is text with a check. An enum would leave a call with another reason unparsed, and the
// memory in doubt if it succeeded.
/// Call off an order that has not shipped.
#[tool(
    next = any,
    requires = [FindUserIdByEmail | FindUserIdByNameZip, GetOrderDetails(order_id)],
    not_after = [TransferToHumanAgents, ModifyPendingOrderItems(order_id)],
    check = [Seen::is_the_users_order, Seen::is_pending, reason_is_accepted],
    remember = [Seen::keep_order, Seen::keep_charged_cards],
)]
pub fn cancel_pending_order(order_id: String, reason: String) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Send an order that has not shipped to another address.
#[tool(
    next = any,
    requires = [FindUserIdByEmail | FindUserIdByNameZip, GetOrderDetails(order_id)],
    not_after = [TransferToHumanAgents, ModifyPendingOrderItems(order_id)],
    check = [Seen::is_the_users_order, Seen::is_pending],
    remember = [Seen::keep_order, Seen::keep_charged_cards],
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
    Err(NOT_CONNECTED)
}

/// Pay for an order that has not shipped in another way.
#[tool(
    next = any,
    requires = [FindUserIdByEmail | FindUserIdByNameZip, GetOrderDetails(order_id)],
    not_after = [TransferToHumanAgents, ModifyPendingOrderItems(order_id)],
    check = [
        Seen::is_the_users_order,
        Seen::is_pending,
        Seen::method_is_the_users,
        Seen::method_is_new,
        Seen::gift_card_covers_the_order,
    ],
    remember = [Seen::keep_order, Seen::keep_charged_cards],
)]
pub fn modify_pending_order_payment(order_id: String, payment_method_id: String) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Swap items of an order that has not shipped. This locks the order.
#[tool(
    next = any,
    requires = [FindUserIdByEmail | FindUserIdByNameZip, GetOrderDetails(order_id)],
    not_after = [TransferToHumanAgents],
    max_calls = 1 per order_id,
    check = [
        Seen::is_the_users_order,
        Seen::is_pending,
        Seen::has_the_items,
        lists_are_equally_long,
        every_item_changes,
        Seen::new_items_are_available,
        Seen::method_is_the_users,
        Seen::gift_card_covers_the_difference,
    ],
    remember = [Seen::keep_order, Seen::keep_charged_cards],
)]
pub fn modify_pending_order_items(#[input] swap: Swap) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Swap delivered items for other variants, all in one request.
#[tool(
    next = any,
    requires = [FindUserIdByEmail | FindUserIdByNameZip, GetOrderDetails(order_id)],
    not_after = [TransferToHumanAgents],
    max_calls = 1 per order_id,
    check = [
        Seen::is_the_users_order,
        Seen::is_delivered,
        Seen::has_the_items,
        lists_are_equally_long,
        every_item_changes,
        Seen::new_items_are_available,
        Seen::method_is_the_users,
        Seen::gift_card_covers_the_difference,
    ],
    remember = [Seen::keep_order, Seen::keep_charged_cards],
)]
pub fn exchange_delivered_order_items(#[input] swap: Swap) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Take delivered items back and refund them.
#[tool(
    next = any,
    requires = [FindUserIdByEmail | FindUserIdByNameZip, GetOrderDetails(order_id)],
    not_after = [TransferToHumanAgents],
    check = [
        Seen::is_the_users_order,
        Seen::is_delivered,
        Seen::has_the_items,
        Seen::method_is_the_users,
        Seen::refund_goes_back_or_to_a_gift_card,
    ],
    remember = [Seen::keep_order, Seen::keep_charged_cards],
)]
pub fn return_delivered_order_items(
    order_id: String,
    item_ids: Vec<String>,
    payment_method_id: String,
) -> Recorded {
    Err(NOT_CONNECTED)
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Swap {
    pub order_id: String,
    pub item_ids: Vec<String>,
    pub new_item_ids: Vec<String>,
    pub payment_method_id: String,
}

impl Swap {
    /// Each old item's id with its replacement's, up to the shorter list.
    pub fn pairs(&self) -> impl Iterator<Item = (&String, &String)> {
        self.item_ids.iter().zip(&self.new_item_ids)
    }
}

shared_field! { OnUser { user_id: str } for GetUserDetailsInput, ModifyUserAddressInput }
shared_field! { OnItems { item_ids: [String] } for Swap, ReturnDeliveredOrderItemsInput }
shared_field! {
    OnOrder { order_id: str } for
        GetOrderDetailsInput,
        CancelPendingOrderInput,
        ModifyPendingOrderAddressInput,
        ModifyPendingOrderPaymentInput,
        Swap,
        ReturnDeliveredOrderItemsInput,
}
shared_field! {
    Paid { payment_method_id: str } for
        ModifyPendingOrderPaymentInput,
        Swap,
        ReturnDeliveredOrderItemsInput,
}
