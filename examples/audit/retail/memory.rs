//! What the shop's tools have returned, and the facts that the clauses draw from it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::tools::{GetProductDetailsInput, OnOrder, OnUser, Paid};
use crate::clause::{is_gift_card, keep_latest, record};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Seen {
    /// What the first login returned.
    pub user: Option<String>,
    orders: BTreeMap<String, Order>,
    profiles: BTreeMap<String, Profile>,
    products: BTreeMap<String, Product>,
    /// The payment methods that an order write has named since a profile was last returned.
    charged: BTreeSet<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Order {
    pub user_id: Option<String>,
    pub status: Option<String>,
    pub items: Option<Vec<Item>>,
    payment_history: Option<Vec<Payment>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Item {
    pub item_id: String,
    product_id: String,
    pub price: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Payment {
    pub payment_method_id: String,
    pub amount: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Profile {
    pub payment_methods: BTreeMap<String, Method>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Method {
    balance: Option<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Product {
    pub variants: BTreeMap<String, Variant>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Variant {
    pub available: bool,
    pub price: f64,
}

/// What is remembered.
impl Seen {
    pub fn keep_user<Login>(&mut self, _: &Login, user_id: &str) {
        self.user.get_or_insert_with(|| user_id.to_owned());
    }

    pub fn keep_profile(&mut self, call: &impl OnUser, result: &Value) {
        keep_latest(&mut self.profiles, call.user_id(), record(result));
        self.charged.clear();
    }

    pub fn keep_order(&mut self, call: &impl OnOrder, result: &Value) {
        keep_latest(&mut self.orders, call.order_id(), record(result));
    }

    pub fn keep_product(&mut self, call: &GetProductDetailsInput, result: &Value) {
        keep_latest(&mut self.products, &call.product_id, record(result));
    }

    pub fn keep_charged_cards(&mut self, _: &impl OnOrder, result: &Value) {
        let text = result.to_string();
        let methods = self.profiles.values().flat_map(|profile| profile.payment_methods.keys());
        self.charged.extend(methods.filter(|id| text.contains(*id)).cloned());
    }
}

/// What is known. `None` means that it is not.
impl Seen {
    pub fn order(&self, call: &impl OnOrder) -> Option<&Order> {
        self.orders.get(call.order_id())
    }

    /// The order's first payment.
    pub fn original(&self, call: &impl OnOrder) -> Option<&Payment> {
        self.order(call)?.payment_history.as_ref()?.first()
    }

    /// The profile of the order's owner.
    pub fn profile(&self, call: &impl OnOrder) -> Option<&Profile> {
        self.profiles.get(self.order(call)?.user_id.as_ref()?)
    }

    /// The order's last entry for an item, and the product that it is a variant of.
    pub fn item(&self, call: &impl OnOrder, item_id: &str) -> Option<(&Item, &Product)> {
        let item = self.order(call)?.items.as_ref()?.iter().rfind(|it| it.item_id == item_id)?;
        Some((item, self.products.get(&item.product_id)?))
    }

    /// The balance of the call's gift card, unless a write may have changed it since it was read.
    pub fn gift_card_balance(&self, call: &(impl OnOrder + Paid)) -> Option<f64> {
        let card = call.payment_method_id();
        let balance = self.profile(call)?.payment_methods.get(card)?.balance;
        balance.filter(|_| is_gift_card(card) && !self.charged.contains(card))
    }
}
