//! The agent's tools, and the order in which it may use them.

use std::time::Duration;

use anyhow::{Context as _, Result, ensure};
use rusqlite::{OptionalExtension, params};
use serde::Serialize;
use toolroute::{Context, router, tool};

use crate::db::Db;

router! {
    pub Support {
        tools = [IdentifyCustomer, ReadOrder, RefundOrder, HandOver, SearchHelp],
        entry = [IdentifyCustomer, HandOver],
        ensure = [IdentifyCustomer before RefundOrder],
        state = Desk,
    }
}

#[derive(Clone)]
pub struct Shop {
    pub db: Db,
    pub bank: Duration,
    pub receipt: Duration,
}

/// What the tools of one chat work with.
#[derive(Clone)]
pub struct Desk {
    pub shop: Shop,
    pub chat: String,
}

#[derive(Serialize)]
pub struct Customer {
    customer_id: u32,
    email: String,
    orders: Vec<u32>,
}

#[derive(Serialize)]
pub struct Order {
    order_id: u32,
    #[serde(skip)]
    customer_id: u32,
    item: String,
    pub cents: u32,
    pub status: String,
}

#[derive(Serialize)]
pub struct Article {
    title: String,
    url: String,
    text: String,
}

/// Find the customer, and the numbers of their orders.
#[tool(next = [IdentifyCustomer, ReadOrder, HandOver])]
pub fn identify_customer(email: String, #[state] desk: &Desk) -> Result<Customer> {
    let db = desk.shop.db.lock();
    let id = db.query_row("SELECT id FROM customers WHERE email = ?", [&email], |row| row.get(0));
    let customer_id = id.optional()?.context("no customer has that email address")?;
    let mut orders = db.prepare("SELECT id FROM orders WHERE customer_id = ? ORDER BY id")?;
    let orders = orders.query_map([customer_id], |row| row.get(0))?.collect::<Result<_, _>>()?;
    Ok(Customer { customer_id, email, orders })
}

/// Read one of the customer's orders.
#[tool(
    next = [ReadOrder, RefundOrder, HandOver],
    requires = [IdentifyCustomer(output.customer_id = customer_id)],
)]
pub fn read_order(customer_id: u32, order_id: u32, #[state] desk: &Desk) -> Result<Order> {
    let order = order(&desk.shop.db, order_id)?.filter(|order| order.customer_id == customer_id);
    order.with_context(|| format!("this customer has no order {order_id}"))
}

/// Refund a delivered order in full. A person is asked first.
#[tool(
    next = [ReadOrder, RefundOrder, HandOver],
    requires = [ReadOrder(order_id)],
    max_calls = 1 per order_id,
    approval,
)]
pub async fn refund_order(
    order_id: u32,
    /// Why the customer wants it, in a few words.
    reason: String,
    #[state] desk: &Desk,
    #[context] context: Context<'_>,
) -> Result<Order> {
    let Desk { shop, chat } = desk;
    let order = order(&shop.db, order_id)?.context("there is no such order")?;
    ensure!(order.status != "refunded", "order {order_id} has been refunded already");
    ensure!(order.status == "delivered", "order {order_id} has not been delivered yet");

    context.progress("Contacting the bank");
    tokio::time::sleep(shop.bank).await;
    let book = "INSERT OR IGNORE INTO refunds VALUES (?, ?, ?)";
    let booked = shop.db.lock().execute(book, params![order_id, chat, reason])?;
    ensure!(booked == 1, "order {order_id} has just been refunded in another chat");

    // Nothing may fail from here on: an error would tell the run that no money has moved.
    context.progress("Sending the receipt");
    tokio::time::sleep(shop.receipt).await;
    Ok(Order { status: "refunded".into(), ..order })
}

/// Hand the conversation over to a person. You can do nothing more after it.
#[tool(next = [])]
pub fn hand_over(summary: String, #[state] desk: &Desk) -> Result<String> {
    let db = desk.shop.db.lock();
    db.execute("INSERT INTO tickets (chat, summary) VALUES (?, ?)", [&desk.chat, &summary])?;
    Ok(format!("ticket {}", db.last_insert_rowid()))
}

/// Search the help articles. The best match comes first.
#[tool(anytime)]
pub fn search_help(
    /// A few keywords.
    query: String,
    #[state] desk: &Desk,
) -> Result<Vec<Article>> {
    // In quotes, a word from the model cannot be taken for the syntax of a full-text query.
    let words = query.split(|c: char| !c.is_alphanumeric()).take(64);
    let words: Vec<_> = words.map(|word| format!("\"{word}\"")).collect();
    let db = desk.shop.db.lock();
    let mut search = db.prepare(
        "SELECT title, '/help/' || slug, body FROM articles WHERE articles MATCH ?
         ORDER BY bm25(articles, 0, 3, 1) LIMIT 2",
    )?;
    let found = search.query_map([words.join(" OR ")], |row| {
        Ok(Article { title: row.get(0)?, url: row.get(1)?, text: row.get(2)? })
    })?;
    Ok(found.collect::<Result<_, _>>()?)
}

pub fn order(db: &Db, order_id: u32) -> rusqlite::Result<Option<Order>> {
    let query = "SELECT customer_id, item, cents, iif(order_id IS NULL, status, 'refunded')
                 FROM orders LEFT JOIN refunds ON order_id = id WHERE id = ?";
    let order = db.lock().query_row(query, [order_id], |row| {
        let (customer_id, item, cents, status) = row.try_into()?;
        Ok(Order { order_id, customer_id, item, cents, status })
    });
    order.optional()
}
