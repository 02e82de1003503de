//! The work that every dispatch benchmark does, with toolroute and by hand.

#![allow(dead_code, reason = "each benchmark uses a part")]

use std::collections::HashSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toolroute::{Call, Outcome, Router, Run, router, tool};

use crate::clock::ready;

const ID: &str = "call_Xq3fJ0pL8sT2vW5yZ7aB9cDe";

/// 100 bytes.
pub fn arguments(order: usize) -> String {
    let text = format!(
        r#"{{"order_id":"W{order:07}","reason":"ordered by mistake, and sent back unopened on","amount_cents":2599}}"#
    );
    assert_eq!(text.len(), 100);
    text
}

#[derive(Deserialize, JsonSchema)]
pub struct RefundArgs {
    pub order_id: String,
    pub reason: String,
    pub amount_cents: u32,
}

#[derive(Deserialize)]
struct OrderArgs {
    order_id: String,
}

#[derive(Serialize)]
pub struct Receipt {
    order_id: String,
    reason: String,
    refunded_cents: u32,
}

#[tool(next = any)]
pub async fn get_order(order_id: String) -> Result<String, String> {
    Ok(order_id)
}

#[tool(next = any)]
pub async fn refund(
    order_id: String,
    reason: String,
    amount_cents: u32,
) -> Result<Receipt, String> {
    match amount_cents {
        0 => Err("nothing to refund".to_owned()),
        refunded_cents => Ok(Receipt { order_id, reason, refunded_cents }),
    }
}

#[tool(next = [])]
pub async fn hand_over(order_id: String) -> Result<String, String> {
    Ok(order_id)
}

#[tool(name = "refund", next = any)]
pub async fn refund_with_own_input(#[input] args: RefundArgs) -> Result<Receipt, String> {
    refund(args.order_id, args.reason, args.amount_cents).await
}

/// Declares `refund` under other rules, and its router.
macro_rules! ruled {
    ($($router:ident, $function:ident: [$($rules:tt)*] [$($rest:tt)*];)*) => {$(
        #[tool(name = "refund", next = any, $($rules)*)]
        pub async fn $function(order_id: String, reason: String, amount_cents: u32) -> Result<Receipt, String> {
            refund(order_id, reason, amount_cents).await
        }

        router! { pub $router { $($rest)* } }
    )*};
}

ruled! {
    KeyedShop, keyed_refund: [requires = [GetOrder(order_id)]] [tools = [GetOrder, KeyedRefund, HandOver]];
    SinceShop, since_refund: [requires = [GetOrder(order_id) since Ship(order_id)]] [tools = [GetOrder, SinceRefund, Ship]];
    WithinShop, within_refund: [requires = [GetOrder(order_id) within "1h"]] [tools = [GetOrder, WithinRefund, HandOver]];
    WindowShop, window_refund: [max_calls = 1_000_000_000 per order_id within "1s"] [tools = [GetOrder, WindowRefund, HandOver]];
    CheckShop, check_refund: [check = Seen::was_read] [tools = [KeepOrder, CheckRefund, HandOver], memory = Seen];
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Seen(HashSet<String>);

impl Seen {
    fn keep(&mut self, _: &KeepOrderInput, order_id: &str) {
        self.0.insert(order_id.to_owned());
    }

    fn was_read(&self, input: &CheckRefundInput) -> Result<(), &'static str> {
        if self.0.contains(&input.order_id) { Ok(()) } else { Err("read the order first") }
    }
}

#[tool(name = "get_order", next = any, remember = Seen::keep)]
pub async fn keep_order(order_id: String) -> String {
    order_id
}

#[tool(next = any)]
pub async fn ship(order_id: String) -> String {
    order_id
}

router! { pub Shop { tools = [GetOrder, Refund, HandOver] } }
router! { pub OwnInputShop { tools = [GetOrder, RefundWithOwnInput, HandOver] } }

// Neither side is inlined into the timing loop, so each is compiled once and the same way for every row.
#[inline(never)]
pub fn guarded<R: Router>(run: &mut Run<R>, name: &str, arguments: &str) -> String {
    let outcome = ready(run.dispatch(Call::new(ID, name, arguments)));
    assert!(outcome.is_success());
    outcome.into_content()
}

#[inline(never)]
pub fn guarded_turn<R: Router>(
    run: &mut Run<R>,
    name: &str,
    arguments: &[String; 4],
) -> Vec<Outcome> {
    let calls = arguments.iter().map(|text| Call::new(ID, name, text));
    let outcomes = ready(run.dispatch_all(calls));
    assert!(outcomes.iter().all(Outcome::is_success));
    outcomes
}

#[inline(never)]
pub fn turn_by_hand(name: &str, arguments: &[String; 4]) -> Vec<String> {
    arguments.iter().map(|text| by_hand(name, text)).collect()
}

#[inline(never)]
pub fn by_hand(name: &str, arguments: &str) -> String {
    ready(dispatch(name, arguments)).unwrap()
}

/// A `match` and serde_json, with no guard.
async fn dispatch(name: &str, arguments: &str) -> Result<String, String> {
    fn parse<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, String> {
        serde_json::from_str(text).map_err(|error| error.to_string())
    }
    match name {
        "get_order" => get_order(parse::<OrderArgs>(arguments)?.order_id).await,
        "refund" => {
            let RefundArgs { order_id, reason, amount_cents } = parse(arguments)?;
            serde_json::to_string(&refund(order_id, reason, amount_cents).await?)
                .map_err(|error| error.to_string())
        }
        "hand_over" => hand_over(parse::<OrderArgs>(arguments)?.order_id).await,
        _ => Err(format!("unknown tool {name}")),
    }
}
