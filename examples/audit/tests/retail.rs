//! One test for each clause of the shop's policy.

use serde_json::{Value, json};

use super::script::{Script, Step, asides, patched, transfer};
use crate::{basic, retail::Retail};

fn login() -> Step {
    Step("find_user_id_by_email", json!({ "email": "ann@example.com" }))
}

fn login_by_name() -> Step {
    Step("find_user_id_by_name_zip", json!({ "first_name": "A", "last_name": "B", "zip": "1" }))
}

fn address(key: Value) -> Value {
    let address = json!({ "address1": "", "address2": "", "city": "", "state": "", "country": "", "zip": "" });
    patched(address, key)
}

fn get_user() -> Step {
    Step("get_user_details", json!({ "user_id": "ann" }))
}

fn move_user() -> Step {
    Step("modify_user_address", address(json!({ "user_id": "ann" })))
}

fn get_order() -> Step {
    Step("get_order_details", json!({ "order_id": "#1" }))
}

fn get_product() -> Step {
    Step("get_product_details", json!({ "product_id": "lamp" }))
}

fn list_products() -> Step {
    Step("list_all_product_types", json!({}))
}

fn cancel() -> Step {
    Step("cancel_pending_order", json!({ "order_id": "#1", "reason": "no longer needed" }))
}

fn redirect() -> Step {
    Step("modify_pending_order_address", address(json!({ "order_id": "#1" })))
}

fn repay() -> Step {
    Step(
        "modify_pending_order_payment",
        json!({ "order_id": "#1", "payment_method_id": "paypal_1" }),
    )
}

fn give_back() -> Step {
    let arguments =
        json!({ "order_id": "#1", "item_ids": ["red"], "payment_method_id": "credit_card_1" });
    Step("return_delivered_order_items", arguments)
}

fn modify() -> Step {
    Step("modify_pending_order_items", give_back().with(json!({ "new_item_ids": ["blue"] })).1)
}

fn exchange() -> Step {
    Step("exchange_delivered_order_items", modify().1)
}

/// Each order write, with the status that it needs.
fn writes() -> Vec<(Step, &'static str)> {
    let pending = [cancel(), redirect(), repay(), modify()].map(|step| (step, "pending"));
    let delivered = [exchange(), give_back()].map(|step| (step, "delivered"));
    pending.into_iter().chain(delivered).collect()
}

fn swaps() -> [(Step, &'static str); 2] {
    [(modify(), "pending"), (exchange(), "delivered")]
}

fn swapping(old: &[&str], new: &[&str]) -> Value {
    json!({ "item_ids": old, "new_item_ids": new })
}

fn paid_by(method: &str) -> Value {
    json!({ "payment_method_id": method })
}

/// Two red lamps, paid with a credit card that the profile no longer has.
fn order(status: &str) -> Value {
    let red = json!({ "item_id": "red", "product_id": "lamp", "price": 10.1 });
    json!({
        "user_id": "ann",
        "status": status,
        "items": [red, red],
        "payment_history": [
            { "payment_method_id": "credit_card_1", "amount": 20.2 },
            { "payment_method_id": "paypal_1", "amount": 1 },
        ],
    })
}

fn profile(balance: f64) -> Value {
    json!({ "payment_methods": { "paypal_1": {}, "gift_card_1": { "balance": balance } } })
}

fn logged_in() -> Script<Retail> {
    Script::new(Retail).then(&login(), "ann")
}

fn order_read(status: &str) -> Script<Retail> {
    logged_in().then(&get_order(), order(status))
}

fn all_read(status: &str) -> Script<Retail> {
    let variants = json!({
        "red": { "available": true, "price": 9 },
        "blue": { "available": true, "price": 10.3 },
        "green": { "available": false, "price": 10 },
    });
    order_read(status)
        .then(&get_user(), profile(100.0))
        .then(&get_product(), json!({ "variants": variants }))
}

#[test]
fn r1_nothing_follows_the_transfer() {
    let others = [login(), login_by_name(), get_user(), move_user(), get_order(), get_product()];
    let others = others.into_iter().chain([list_products(), transfer()]).chain(asides());
    for (step, status) in others.map(|step| (step, "pending")).chain(writes()) {
        all_read(status).then_failed(&transfer()).allows(&step);
        let transferred = all_read(status).then(&transfer(), "done");
        transferred.flags(&step, "order");
        let rule = if step.0 == transfer().0 { "max_calls" } else { "not_after" };
        transferred.then(&login(), "ann").flags(&step, rule);
    }
}

#[test]
fn r2_the_customer_logs_in_first() {
    let reads = [get_order(), get_product(), list_products()].map(|step| (step, "pending"));
    for (step, status) in reads.into_iter().chain(writes()) {
        let anonymous = Script::new(Retail).then_failed(&login()).then(&get_order(), order(status));
        anonymous.flags(&step, "requires");
        anonymous.then(&login_by_name(), "ann").allows(&step);
    }
    for step in [login(), login_by_name(), transfer()].into_iter().chain(asides()) {
        Script::new(Retail).allows(&step);
    }
}

#[test]
fn r3_a_login_returned_the_user_id() {
    for step in [get_user(), move_user()] {
        logged_in().flags(&step.with(json!({ "user_id": "bob" })), "requires");
        logged_in().allows(&step);
        Script::new(Retail).then(&login_by_name(), "ann").allows(&step);
    }
}

#[test]
fn r4_the_user_is_the_first_to_log_in() {
    let both = logged_in().then(&login_by_name(), "bob");
    for step in [get_user(), move_user()] {
        both.flags(&step.with(json!({ "user_id": "bob" })), "is_the_user");
        both.allows(&step);
    }
}

#[test]
fn r5_an_order_is_read_before_it_is_changed() {
    for (write, status) in writes() {
        order_read(status).flags(&write.with(json!({ "order_id": "#2" })), "requires");
        logged_in().then_failed(&get_order()).flags(&write, "requires");
        order_read(status).allows(&write);
    }
}

#[test]
fn r6_each_swap_is_made_once_for_an_order() {
    for (swap, status) in swaps() {
        all_read(status).then(&swap, order(status)).flags(&swap, "max_calls");
        all_read(status).then_failed(&swap).allows(&swap);
        all_read(status).then(&swap.with(json!({ "order_id": "#2" })), order(status)).allows(&swap);
    }
}

#[test]
fn r7_changing_the_items_locks_an_order() {
    let another = modify().with(json!({ "order_id": "#2" }));
    for write in [cancel(), redirect(), repay()] {
        all_read("pending").then(&modify(), order("pending")).flags(&write, "not_after");
        all_read("pending").then(&another, order("pending")).allows(&write);
    }
}

#[test]
fn r8_the_order_is_the_users() {
    for (write, status) in writes() {
        let bobs = patched(order(status), json!({ "user_id": "bob" }));
        let both = logged_in().then(&login(), "bob");
        both.then(&get_order(), bobs).flags(&write, "is_the_users_order");
        both.then(&get_order(), order(status)).allows(&write);
    }
}

#[test]
fn r9_only_a_pending_order_is_cancelled_or_modified() {
    for write in [cancel(), redirect(), repay(), modify()] {
        order_read("pending (item modified)").flags(&write, "is_pending");
        order_read("pending").then(&cancel(), order("cancelled")).flags(&write, "is_pending");
        order_read("pending").allows(&write);
    }
}

#[test]
fn r10_only_a_delivered_order_is_returned_or_exchanged() {
    for write in [give_back(), exchange()] {
        let returned = order_read("delivered").then(&give_back(), order("return requested"));
        returned.flags(&write, "is_delivered");
        order_read("delivered").allows(&write);
    }
}

#[test]
fn r11_an_order_is_cancelled_for_one_of_two_reasons() {
    let because = |reason| cancel().with(json!({ "reason": reason }));
    order_read("pending").flags(&because("too dear"), "reason_is_accepted");
    order_read("pending").allows(&because("no longer needed"));
    order_read("pending").allows(&because("ordered by mistake"));
}

#[test]
fn r12_no_item_is_named_more_often_than_it_was_ordered() {
    for (swap, status) in swaps() {
        order_read(status).flags(&swap.with(swapping(&["red"; 3], &["blue"; 3])), "has_the_items");
        order_read(status).allows(&swap.with(swapping(&["red"; 2], &["blue"; 2])));
    }
    let returning = |items: &[&str]| give_back().with(json!({ "item_ids": items }));
    order_read("delivered").flags(&returning(&["red", "blue"]), "has_the_items");
    order_read("delivered").allows(&returning(&["red", "red"]));
}

#[test]
fn r13_a_swap_has_as_many_new_items_as_old() {
    for (swap, status) in swaps() {
        let read = order_read(status);
        read.flags(&swap.with(swapping(&["red"; 2], &["blue"])), "lists_are_equally_long");
        read.flags(&swap.with(swapping(&["red"], &["blue"; 2])), "lists_are_equally_long");
        read.allows(&swap);
    }
}

#[test]
fn r14_no_item_is_swapped_for_itself() {
    for (swap, status) in swaps() {
        let same = swap.with(swapping(&["red"; 2], &["blue", "red"]));
        all_read(status).flags(&same, "every_item_changes");
        all_read(status).allows(&swap);
    }
}

#[test]
fn r15_a_new_item_is_an_available_variant() {
    for (swap, status) in swaps() {
        for new in ["green", "kettle"] {
            let swap = swap.with(swapping(&["red"; 2], &["blue", new]));
            all_read(status).flags(&swap, "new_items_are_available");
            order_read(status).allows(&swap);
        }
        all_read(status).allows(&swap);
    }
}

#[test]
fn r16_the_method_is_the_original_or_in_the_profile() {
    for (write, status) in
        swaps().into_iter().chain([(give_back(), "delivered"), (repay(), "pending")])
    {
        let foreign = write.with(paid_by("gift_card_2"));
        all_read(status).flags(&foreign, "method_is_the_users");
        order_read(status).allows(&foreign);
        all_read(status).allows(&write.with(paid_by("gift_card_1")));
    }
    all_read("delivered").allows(&exchange().with(paid_by("credit_card_1")));
}

#[test]
fn r17_a_refund_goes_to_the_original_method_or_a_gift_card() {
    let refund = |method| give_back().with(paid_by(method));
    all_read("delivered").flags(&refund("paypal_1"), "refund_goes_back_or_to_a_gift_card");
    all_read("delivered").allows(&refund("credit_card_1"));
    all_read("delivered").allows(&refund("gift_card_1"));
}

#[test]
fn r18_a_new_payment_method_is_not_the_original() {
    all_read("pending").flags(&repay().with(paid_by("credit_card_1")), "method_is_new");
    all_read("pending").allows(&repay().with(paid_by("paypal_1")));
}

#[test]
fn r19_a_gift_card_covers_the_whole_order() {
    let holding = |balance| all_read("pending").then(&move_user(), profile(balance));
    let by_card = repay().with(paid_by("gift_card_1"));
    holding(20.19).flags(&by_card, "gift_card_covers_the_order");
    holding(20.2).allows(&by_card);
}

#[test]
fn r20_a_gift_card_covers_the_difference_in_price() {
    for (swap, status) in swaps() {
        let holding = |balance| all_read(status).then(&get_user(), profile(balance));
        let swap = swap.with(swapping(&["red"; 2], &["blue"; 2])).with(paid_by("gift_card_1"));
        holding(0.39).flags(&swap, "gift_card_covers_the_difference");
        holding(0.4).allows(&swap);
    }
}

#[test]
fn a_write_that_names_a_gift_card_leaves_its_balance_unknown_until_a_profile_is_read() {
    let (poor, another) =
        (all_read("pending").then(&get_user(), profile(1.0)), json!({ "order_id": "#2" }));
    let (cancel, by_card) = (cancel().with(another), repay().with(paid_by("gift_card_1")));
    poor.then(&cancel, "refunded to paypal_1").flags(&by_card, "gift_card_covers_the_order");
    let refunded = poor.then(&cancel, "refunded to gift_card_1");
    refunded.allows(&by_card);
    refunded.then(&get_user(), profile(1.0)).flags(&by_card, "gift_card_covers_the_order");
}

#[test]
fn a_result_that_is_no_record_is_a_read_and_replaces_the_older_record() {
    for result in ["", "try later", "{}", "[]", "null", "17", r#"{"status": "#] {
        logged_in().then(&get_order(), result).allows(&cancel());
        order_read("delivered").then(&get_order(), result).allows(&cancel());
        order_read("pending").then(&redirect(), result).allows(&cancel());
    }
}

#[test]
fn the_basic_policy_has_the_order_and_the_rules_but_no_checks() {
    let start = Script::new(basic::RETAIL.clone());
    start.flags(&get_order(), "order");
    let read = start.then(&login(), "ann").then(&get_order(), order("cancelled"));
    read.flags(&get_user().with(json!({ "user_id": "bob" })), "requires");
    for (write, _) in writes() {
        read.flags(&write.with(json!({ "order_id": "#2" })), "requires");
        read.allows(&write);
    }
    for (swap, _) in swaps() {
        read.then(&swap, "done").flags(&swap, "max_calls");
    }
    for write in [cancel(), redirect(), repay()] {
        read.then(&modify(), "done").flags(&write, "not_after");
    }
}
