//! The tools, their rules and the budget, with no model. `tests/chat-client` tests the server.

use std::path::Path;
use std::time::Duration;

use serde_json::{Value, json};
use toolroute::{Call, Outcome, Rule, Run};

use crate::budget;
use crate::db::Db;
use crate::shop::{Desk, Shop, Support};
use crate::store::Saved;

fn shop() -> Shop {
    let db = Db::open(Path::new(":memory:")).unwrap();
    Shop { db, bank: Duration::ZERO, receipt: Duration::ZERO }
}

async fn call(run: &mut Run<Support>, name: &str, input: Value) -> Outcome {
    run.dispatch(Call::new("id", name, input.to_string())).await
}

async fn identified(shop: &Shop, chat: &str) -> Run<Support> {
    let desk = Desk { shop: shop.clone(), chat: chat.into() };
    let mut run = Support::run_with(desk.clone()).with_options(budget::options(&desk));
    call(&mut run, "identify_customer", json!({"email": "Demo@example.com"})).await;
    run
}

async fn read(run: &mut Run<Support>, customer: u32, order: u32) -> Outcome {
    call(run, "read_order", json!({"customer_id": customer, "order_id": order})).await
}

/// Reads the order, asks for its refund and approves it if asked.
async fn refund(run: &mut Run<Support>, order: u32) -> Outcome {
    read(run, 1, order).await;
    let outcome = call(run, "refund_order", json!({"order_id": order, "reason": ""})).await;
    let Some(pause) = run.pause().map(|pause| pause.id()) else { return outcome };
    run.approve(pause).await.unwrap().remove(0)
}

fn rule(outcome: Outcome) -> Rule {
    outcome.violation().unwrap().rule()
}

fn spent_and_reserved(run: &Run<Support>) -> (u32, u32) {
    budget::of(run.state()).map(|budget| (budget.spent, budget.reserved)).unwrap()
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
    let shop = Shop { bank: Duration::from_millis(1), ..shop() };
    let (mut a, mut b) = (identified(&shop, "a").await, identified(&shop, "b").await);
    let (first, second) = tokio::join!(refund(&mut a, 1001), refund(&mut b, 1001));
    assert_ne!(first.is_success(), second.is_success());
    let mut budgets = [spent_and_reserved(&a), spent_and_reserved(&b)];
    budgets.sort_unstable();
    assert_eq!(budgets, [(0, 0), (4800, 0)]);
}

#[tokio::test]
async fn the_budget_adds_up_refunds_and_forgets_failures() {
    let shop = shop();
    shop.db.lock().execute("UPDATE orders SET cents = 6301 WHERE id = 1003", []).unwrap();
    let mut run = identified(&shop, "a").await;
    assert!(refund(&mut run, 1004).await.content().contains("not been delivered"));
    assert_eq!(spent_and_reserved(&run), (0, 0));
    refund(&mut run, 1001).await;
    refund(&mut run, 1002).await;
    assert_eq!(rule(refund(&mut run, 1003).await), Rule::Gate);
    assert_eq!(spent_and_reserved(&run), (13_700, 0));

    shop.db.lock().execute("UPDATE orders SET cents = 6300 WHERE id = 1003", []).unwrap();
    assert!(refund(&mut run, 1003).await.is_success());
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
    desk.shop
        .db
        .lock()
        .execute("UPDATE chats SET saved = replace(saved, 'Support', 'X')", [])
        .unwrap();
    assert!(Saved::open(&desk).err().unwrap().to_string().contains("cannot be resumed"));
}
