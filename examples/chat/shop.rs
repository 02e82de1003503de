//! The agent's tools, the rules for using them, and the shop behind them.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context as _, Result, ensure};
use rusqlite::{Connection, OptionalExtension, params};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use toolroute::{Context, router, tool};

/// What one chat may refund in all, and what one refund may be without approval, in cents.
pub const BUDGET: u32 = 20_000;
const SMALL: u32 = 5_000;

router! {
    pub Support {
        tools = [IdentifyCustomer, ReadOrder, RefundOrder, HandOver, SearchHelp],
        entry = [IdentifyCustomer, HandOver],
        ensure = [IdentifyCustomer before RefundOrder],
        state = Desk,
        memory = Seen,
    }
}

pub struct Shop {
    db: Mutex<Connection>,
    pub bank: Duration,
    pub receipt: Duration,
}

/// What the tools of one chat work with.
#[derive(Clone)]
pub struct Desk {
    pub shop: Arc<Shop>,
    pub chat: String,
}

#[derive(Serialize, Deserialize)]
pub struct Order {
    order_id: u32,
    #[serde(skip)]
    customer_id: u32,
    item: String,
    pub cents: u32,
    pub status: String,
}

#[derive(Serialize)]
pub struct Customer {
    customer_id: u32,
    email: String,
    orders: Vec<u32>,
}

/// What the chat has read of its orders.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Seen {
    status: BTreeMap<u32, String>,
}

impl Seen {
    fn keep_status(&mut self, _: &ReadOrderInput, order: &Order) {
        self.status.insert(order.order_id, order.status.clone());
    }

    fn is_delivered(&self, refund: &RefundOrderInput) -> Result<()> {
        let delivered = self.status.get(&refund.order_id).is_some_and(|it| it == "delivered");
        ensure!(delivered, "only a delivered order can be refunded");
        Ok(())
    }
}

fn is_small(refund: &RefundOrderInput) -> Result<()> {
    let usd = |cents| format!("${:.2}", f64::from(cents) / 100.0);
    ensure!(refund.cents <= SMALL, "{} is more than {}", usd(refund.cents), usd(SMALL));
    Ok(())
}

/// Find the customer, and the numbers of their orders.
#[tool(next = [IdentifyCustomer, ReadOrder, HandOver])]
pub fn identify_customer(email: String, #[state] desk: &Desk) -> Result<Customer> {
    let db = desk.shop.db();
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
    read_only,
    remember = Seen::keep_status,
)]
pub fn read_order(customer_id: u32, order_id: u32, #[state] desk: &Desk) -> Result<Order> {
    let order = desk.shop.order(order_id)?.filter(|order| order.customer_id == customer_id);
    order.with_context(|| format!("this customer has no order {order_id}"))
}

/// Refund a delivered order in full. For a large amount, a person is asked first.
#[tool(
    next = [ReadOrder, RefundOrder, HandOver],
    requires = [ReadOrder(order_id, output.cents = cents)],
    max_calls = 1 per order_id,
    max_sum = BUDGET of cents,
    check = [Seen::is_delivered, is_small else approval],
)]
pub async fn refund_order(
    order_id: u32,
    /// The order's total.
    cents: u32,
    /// Why the customer wants it, in a few words.
    reason: String,
    #[state] desk: &Desk,
    #[context] context: Context<'_>,
) -> Result<Order> {
    let Desk { shop, chat } = desk;
    let order = shop.order(order_id)?.context("there is no such order")?;

    context.progress("Contacting the bank");
    tokio::time::sleep(shop.bank).await;
    let book = "INSERT OR IGNORE INTO refunds VALUES (?, ?, ?)";
    let booked = shop.db().execute(book, params![order_id, chat, reason])?;
    ensure!(booked == 1, "order {order_id} has been refunded in another chat");

    // Nothing may fail from here on: an error would tell the run that no money has moved.
    context.progress("Sending the receipt");
    tokio::time::sleep(shop.receipt).await;
    Ok(Order { status: "refunded".into(), cents, ..order })
}

/// Hand the conversation over to a person. You can do nothing more after it.
#[tool(next = [])]
pub fn hand_over(summary: String, #[state] desk: &Desk) -> Result<String> {
    let db = desk.shop.db();
    db.execute("INSERT INTO tickets (chat, summary) VALUES (?, ?)", [&desk.chat, &summary])?;
    Ok(format!("ticket {}", db.last_insert_rowid()))
}

/// Search the help articles. The best match comes first.
#[tool(anytime, read_only)]
pub fn search_help(
    /// A few keywords.
    query: String,
    #[state] desk: &Desk,
) -> Result<Vec<Value>> {
    // In quotes, a word from the model cannot be taken for the syntax of a full-text query.
    let words = query.split(|c: char| !c.is_alphanumeric()).take(64);
    let words: Vec<_> = words.map(|word| format!("\"{word}\"")).collect();
    let db = desk.shop.db();
    let mut search = db.prepare(
        "SELECT json_object('title', title, 'url', '/help/' || slug, 'text', body) FROM articles
         WHERE articles MATCH ? ORDER BY bm25(articles, 0, 3, 1) LIMIT 2",
    )?;
    Ok(search.query_map([words.join(" OR ")], |row| row.get(0))?.collect::<Result<_, _>>()?)
}

impl Shop {
    pub fn open(path: &Path, bank: Duration, receipt: Duration) -> Result<Arc<Self>> {
        let db = Connection::open(path)?;
        // Chats are locked in memory, which is enough only while no other server has this file.
        db.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")?;
        if !db.table_exists(None, "chats")? {
            db.execute_batch(include_str!("schema.sql"))?;
        }
        db.execute_batch("COMMIT")?;
        Ok(Arc::new(Self { db: Mutex::new(db), bank, receipt }))
    }

    /// Queries are short, so they run in place. That also means that a stop cannot cut one in half.
    pub fn db(&self) -> MutexGuard<'_, Connection> {
        self.db.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn order(&self, order_id: u32) -> Result<Option<Order>> {
        let query = "SELECT customer_id, item, cents, iif(order_id IS NULL, status, 'refunded')
                     FROM orders LEFT JOIN refunds ON order_id = id WHERE id = ?";
        let order = self.db().query_row(query, [order_id], |row| {
            let (customer_id, item, cents, status) = row.try_into()?;
            Ok(Order { order_id, customer_id, item, cents, status })
        });
        Ok(order.optional()?)
    }

    pub fn refunded_cents(&self, chat: &str) -> Result<u32> {
        let query =
            "SELECT ifnull(sum(cents), 0) FROM refunds JOIN orders ON id = order_id WHERE chat = ?";
        Ok(self.db().query_row(query, [chat], |row| row.get(0))?)
    }
}
