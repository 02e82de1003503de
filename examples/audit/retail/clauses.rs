//! The shop's clauses that are checks, one function to each.

use super::memory::{Order, Seen};
use super::tools::{
    CancelPendingOrderInput, ModifyPendingOrderPaymentInput, OnItems, OnOrder, OnUser, Paid,
    ReturnDeliveredOrderItemsInput, Swap,
};
use crate::clause::{HOLDS, UNKNOWN, Verdict, is_gift_card, require};

/// R11: an order is cancelled for one of two reasons.
pub fn reason_is_accepted(call: &CancelPendingOrderInput) -> Verdict {
    require(
        matches!(&*call.reason, "no longer needed" | "ordered by mistake"),
        r#"the reason must be "no longer needed" or "ordered by mistake""#,
    )
}

/// R13: a swap names one new item for each old one.
pub fn lists_are_equally_long(swap: &Swap) -> Verdict {
    let (old, new) = (swap.item_ids.len(), swap.new_item_ids.len());
    require(old == new, format!("the lists of old and new items differ in length: {old} and {new}"))
}

/// R14: no item is swapped for itself.
pub fn every_item_changes(swap: &Swap) -> Verdict {
    swap.pairs().try_for_each(|(old, new)| {
        require(old != new, format!("item {old:?} would be swapped for itself"))
    })
}

impl Seen {
    /// R4: a conversation serves one customer, the first to log in.
    pub fn is_the_user(&self, call: &impl OnUser) -> Verdict {
        let Some(user) = &self.user else { return UNKNOWN };
        require(call.user_id() == user, format!("this conversation is with {user:?}"))
    }

    /// R8: only that customer's orders are changed.
    pub fn is_the_users_order(&self, call: &impl OnOrder) -> Verdict {
        let Some(user) = &self.user else { return UNKNOWN };
        let Some(Order { user_id: Some(owner), .. }) = self.order(call) else { return UNKNOWN };
        require(owner == user, format!("the order does not belong to {user:?}"))
    }

    /// R9: only a pending order is cancelled or modified.
    pub fn is_pending(&self, call: &impl OnOrder) -> Verdict {
        self.has_status(call, "pending")
    }

    /// R10: only a delivered order is returned or exchanged.
    pub fn is_delivered(&self, call: &impl OnOrder) -> Verdict {
        self.has_status(call, "delivered")
    }

    /// R12: no item is named more often than the order has it.
    pub fn has_the_items(&self, call: &(impl OnOrder + OnItems)) -> Verdict {
        let Some(Order { items: Some(items), .. }) = self.order(call) else { return UNKNOWN };
        call.item_ids().iter().try_for_each(|id| {
            let named = call.item_ids().iter().filter(|other| *other == id).count();
            let ordered = items.iter().filter(|item| item.item_id == *id).count();
            require(
                named <= ordered,
                format!("the order has {ordered} of item {id:?}, not {named}"),
            )
        })
    }

    /// R15: each new item is an available variant of the old one's product.
    pub fn new_items_are_available(&self, swap: &Swap) -> Verdict {
        swap.pairs().try_for_each(|(old, new)| {
            let Some((_, product)) = self.item(swap, old) else { return UNKNOWN };
            require(
                product.variants.get(new).is_some_and(|variant| variant.available),
                format!("item {new:?} is not an available variant of item {old:?}"),
            )
        })
    }

    /// R16: the payment method is the order's original one, or is in its owner's profile.
    pub fn method_is_the_users(&self, call: &(impl OnOrder + Paid)) -> Verdict {
        let method = call.payment_method_id();
        let Some(profile) = self.profile(call) else { return UNKNOWN };
        require(
            self.original(call).is_some_and(|original| original.payment_method_id == method)
                || profile.payment_methods.contains_key(method),
            format!("{method:?} is not one of the customer's payment methods"),
        )
    }

    /// R17: a refund goes to the original payment method or to a gift card.
    pub fn refund_goes_back_or_to_a_gift_card(
        &self,
        call: &ReturnDeliveredOrderItemsInput,
    ) -> Verdict {
        if is_gift_card(&call.payment_method_id) {
            return HOLDS;
        }
        let Some(original) = self.original(call) else { return UNKNOWN };
        require(
            call.payment_method_id == original.payment_method_id,
            format!("the refund must go to {:?} or to a gift card", original.payment_method_id),
        )
    }

    /// R18: a new payment method differs from the original one.
    pub fn method_is_new(&self, call: &ModifyPendingOrderPaymentInput) -> Verdict {
        let Some(original) = self.original(call) else { return UNKNOWN };
        require(
            call.payment_method_id != original.payment_method_id,
            "that is the order's original payment method",
        )
    }

    /// R19: a gift card that takes over an order covers all of it.
    pub fn gift_card_covers_the_order(&self, call: &ModifyPendingOrderPaymentInput) -> Verdict {
        let Some(original) = self.original(call) else { return UNKNOWN };
        self.gift_card_covers(call, original.amount)
    }

    /// R20: a gift card that pays for a swap covers the difference in price.
    pub fn gift_card_covers_the_difference(&self, swap: &Swap) -> Verdict {
        let differences = swap.pairs().map(|(old, new)| {
            let (item, product) = self.item(swap, old)?;
            Some(product.variants.get(new)?.price - item.price)
        });
        let Some(difference) = differences.sum() else { return UNKNOWN };
        self.gift_card_covers(swap, difference)
    }

    fn has_status(&self, call: &impl OnOrder, needed: &str) -> Verdict {
        let Some(Order { status: Some(status), .. }) = self.order(call) else { return UNKNOWN };
        require(status == needed, format!("the order is {status:?}, not {needed:?}"))
    }

    fn gift_card_covers(&self, call: &(impl OnOrder + Paid), amount: f64) -> Verdict {
        let Some(balance) = self.gift_card_balance(call) else { return UNKNOWN };
        let due = (amount * 100.0).round() / 100.0;
        require(balance >= due, format!("the gift card holds ${balance:.2}, and ${due:.2} is due"))
    }
}
