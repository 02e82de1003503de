//! The tools and their rules, with no model. `tests/chat-client` tests the server.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};
use toolroute::{Call, Outcome, Rule, Run};

use crate::shop::{Desk, Shop, Support};
use crate::store::Saved;

/// The bank takes a moment, so that two refunds can race.
fn shop() -> Arc<Shop> {
    Shop::open(":memory:".as_ref(), Duration::from_millis(1), Duration::ZERO).unwrap()
}

async fn call(run: &mut Run<Support>, name: &str, input: Value) -> Outcome {
    run.dispatch(Call::new("id", name, input.to_string())).await
}

async fn identified(shop: &Arc<Shop>, chat: &str) -> Run<Support> {
    let mut run = Support::run_with(Desk { shop: shop.clone(), chat: chat.into() });
    call(&mut run, "identify_customer", json!({"email": "Demo@example.com"})).await;
    run
}

async fn read(run: &mut Run<Support>, customer: u32, order: u32) -> Outcome {
    call(run, "read_order", json!({"customer_id": customer, "order_id": order})).await
}

fn input(order: u32, cents: u64) -> Value {
    json!({"order_id": order, "cents": cents, "reason": ""})
}

/// Reads the order, asks for its refund and approves it if asked.
async fn refund(run: &mut Run<Support>, order: u32) -> Outcome {
    let cents = read(run, 1, order).await.to_value()["cents"].as_u64().unwrap_or(1);
    let outcome = call(run, "refund_order", input(order, cents)).await;
    let Some(pause) = run.pause().map(|pause| pause.id()) else { return outcome };
    run.approve(pause).await.unwrap().remove(0)
}

fn rule(outcome: Outcome) -> Rule {
    outcome.violation().unwrap().rule()
}

#[tokio::test]
async fn another_customers_order_can_be_neither_read_nor_refunded() {
    let mut run = identified(&shop(), "a").await;
    assert!(read(&mut run, 1, 1001).await.is_success());
    assert_eq!(rule(read(&mut run, 2, 2001).await), Rule::Requires);
    assert_eq!(read(&mut run, 1, 2001).await.content(), "Error: this customer has no order 2001");
    assert_eq!(rule(refund(&mut run, 2001).await), Rule::Requires);
}

#[tokio::test]
async fn two_chats_that_race_refund_an_order_once_and_only_one_pays() {
    let shop = shop();
    let (mut a, mut b) = (identified(&shop, "a").await, identified(&shop, "b").await);
    let (first, second) = tokio::join!(refund(&mut a, 1001), refund(&mut b, 1001));
    assert_ne!(first.is_success(), second.is_success());
    assert_eq!(shop.refunded_cents("a").unwrap() + shop.refunded_cents("b").unwrap(), 4800);
}

#[tokio::test]
async fn the_budget_adds_up_refunds_to_the_cent() {
    let shop = shop();
    shop.db().execute("UPDATE orders SET cents = 6301 WHERE id = 1003", []).unwrap();
    let mut run = identified(&shop, "a").await;
    refund(&mut run, 1001).await;
    refund(&mut run, 1002).await;
    assert_eq!(rule(refund(&mut run, 1003).await), Rule::MaxSum);
    assert_eq!(shop.refunded_cents("a").unwrap(), 13_700);

    shop.db().execute("UPDATE orders SET cents = 6300 WHERE id = 1003", []).unwrap();
    assert!(refund(&mut run, 1003).await.is_success());
}

#[tokio::test]
async fn a_refund_is_of_a_delivered_order_at_its_price_and_asks_only_if_it_is_large() {
    let mut run = identified(&shop(), "a").await;
    assert!(refund(&mut run, 1004).await.content().contains("only a delivered order"));
    read(&mut run, 1, 1001).await;
    read(&mut run, 1, 1002).await;
    assert_eq!(rule(call(&mut run, "refund_order", input(1002, 4800)).await), Rule::Requires);
    assert!(call(&mut run, "refund_order", input(1001, 4800)).await.is_success());
    assert!(call(&mut run, "refund_order", input(1002, 8900)).await.is_pending());
}

#[tokio::test]
async fn search_stems_words_and_takes_query_syntax_as_text() {
    let mut run = identified(&shop(), "a").await;
    let found = call(&mut run, "search_help", json!({"query": "descaled"})).await;
    assert_eq!(found.to_value()[0]["url"], "/help/descaling");
    for query in ["", "\"", "NEAR( zzz*", "nosuchcolumn: NOT", "\0"] {
        assert_eq!(call(&mut run, "search_help", json!({"query": query})).await.content(), "[]");
    }
}

#[test]
fn a_damaged_chat_is_an_error_and_not_a_new_run() {
    let desk = Desk { shop: shop(), chat: "a".into() };
    Saved::open(&desk).unwrap().write(&desk).unwrap();
    desk.shop.db().execute("UPDATE chats SET saved = replace(saved, 'Support', 'X')", []).unwrap();
    assert!(Saved::open(&desk).err().unwrap().to_string().contains("cannot be resumed"));
}
