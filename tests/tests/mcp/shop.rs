//! A router with every kind of rule, whose tools log their starts.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use tokio::sync::Semaphore;
use toolroute::{Context, mcp::Server, router, tool};

use crate::client::{Client, Era};

/// Not `Clone`, as application state need not be.
pub struct App(pub Probe);

#[derive(Clone)]
pub struct Probe {
    started: Arc<Mutex<Vec<String>>>,
    door: Arc<Semaphore>,
}

impl Probe {
    pub fn new() -> Self {
        Self { started: Arc::default(), door: Arc::new(Semaphore::new(0)) }
    }

    pub fn server(&self) -> Server<Shop> {
        Server::with_state(Shop, App(self.clone()))
    }

    /// How many times this tool's body has started.
    pub fn starts(&self, tool: &str) -> usize {
        self.started.lock().unwrap().iter().filter(|name| *name == tool).count()
    }

    /// Lets one call on the order "slow" end.
    pub fn open_door(&self) {
        self.door.add_permits(1);
    }

    async fn work(&self, tool: &str, order_id: &str) -> Result<String, String> {
        self.started.lock().unwrap().push(tool.to_owned());
        match order_id {
            "slow" => self.door.acquire().await.unwrap().forget(),
            "broken" => return Err("the bank is closed".to_owned()),
            "cursed" => panic!("a bug in {tool}"),
            _ => {}
        }
        Ok(format!("{tool} {order_id}"))
    }
}

/// Log in.
#[tool(next = [Read, Charge, Refund, Sign, Pack, Leave])]
fn login() {}

#[tool(next = any, narrow = { 0 => [Leave] })]
fn read(order_id: String) -> usize {
    order_id.len()
}

#[tool(next = any, max_calls = 1 per order_id, not_after = [Refund(order_id)])]
async fn charge(#[state] app: &App, order_id: String) -> Result<String, String> {
    app.0.work("charge", &order_id).await
}

#[tool(next = any, requires = [Read(order_id) | Ship(order_id)], max_calls = 1 per order_id, approval)]
async fn refund(#[state] app: &App, order_id: String) -> Result<String, String> {
    app.0.work("refund", &order_id).await
}

#[tool(next = any, max_calls = 1, external)]
async fn sign(#[state] app: &App, order_id: String) -> Result<String, String> {
    app.0.work("sign", &order_id).await
}

/// Only its edges keep it from running twice in a row.
#[tool(next = [Ship])]
async fn pack(#[state] app: &App, order_id: String) -> Result<String, String> {
    app.0.work("pack", &order_id).await
}

#[tool(next = any)]
async fn ship(#[state] app: &App, order_id: String) -> Result<String, String> {
    app.0.work("ship", &order_id).await
}

#[tool(anytime)]
fn audit(#[context] context: Context<'_>) -> String {
    context.progress("counting");
    context.progress(json!({ "done": 1 }));
    context.call_id().to_owned()
}

#[tool(next = [])]
fn leave() {}

router! {
    pub Shop {
        tools = [Login, Read, Charge, Refund, Sign, Pack, Ship, Audit, Leave],
        entry = [Login],
        must_call = [Audit],
        state = App,
    }
}

pub fn order(id: &str) -> Value {
    json!({ "order_id": id })
}

pub fn yes() -> Value {
    json!({ "action": "accept", "content": { "approve": true } })
}

pub async fn logged_in(server: &Server<Shop>, era: Era) -> Client {
    let mut client = Client::new(server, era).await;
    client.call("login", json!({})).await.ran();
    client
}
