//! Keeping a chat between requests, and opening it again after a stop or a crash.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Weak};

use anyhow::Result;
use rig_core::message::Message;
use rusqlite::OptionalExtension;
use serde::{Deserialize, Serialize};
use tokio::sync::{Mutex, OwnedMutexGuard};
use toolroute::{Call, Rule, Run, Snapshot, Tool};

use crate::shop::{self, Desk, RefundOrder, Support};

/// One row, so that the run and its messages are never out of step.
#[derive(Serialize, Deserialize)]
pub struct Saved {
    pub snapshot: Snapshot,
    pub messages: Vec<Message>,
    /// The rule behind each refusal's text. The messages only say that a result is an error.
    pub refusals: BTreeMap<String, Rule>,
}

impl Saved {
    pub fn write(&self, desk: &Desk) -> Result<()> {
        let row = [&desk.chat, &serde_json::to_string(self)?];
        desk.shop.db.lock().execute("REPLACE INTO chats VALUES (?, ?)", row)?;
        Ok(())
    }

    /// The stored chat, or a new one. It takes any unfinished call to be dead, so hold the chat's
    /// lock if you mean to write it back.
    pub fn open(desk: &Desk) -> Result<Self> {
        let query = "SELECT saved FROM chats WHERE id = ?";
        let row = desk.shop.db.lock().query_row(query, [&desk.chat], |row| row.get::<_, String>(0));
        let Some(json) = row.optional()? else {
            let snapshot = Support::run_with(desk.clone()).snapshot();
            return Ok(Self { snapshot, messages: Vec::new(), refusals: BTreeMap::new() });
        };
        let mut saved: Self = serde_json::from_str(&json)?;
        saved.forgive_unbooked_refunds(desk)?;
        Ok(saved)
    }

    pub fn run(&self, desk: &Desk) -> Result<Run<Support>> {
        Ok(Support::resume_with(self.snapshot.clone(), desk.clone())?)
    }

    /// The run counts an interrupted refund as made. Where the books show that it was not, the
    /// customer may have another try.
    fn forgive_unbooked_refunds(&mut self, desk: &Desk) -> Result<()> {
        let mut run = self.run(desk)?;
        for message in &self.messages {
            let Message::Assistant(turn) = message else { continue };
            for call in turn.tool_calls().filter(|call| call.function.name == RefundOrder::NAME) {
                let mut input = call.function.arguments_value();
                let Ok(id) = u32::deserialize(&input["order_id"]) else { continue };
                let order = shop::order(&desk.shop.db, id)?;
                if let Some(order) = order.filter(|order| order.status != "refunded") {
                    input["cents"] = order.cents.into();
                    run.clear_interrupted(&Call::new("", RefundOrder::NAME, input.to_string()));
                }
            }
        }
        self.snapshot = run.snapshot();
        Ok(())
    }
}

/// One request for a chat at a time. Two that opened the same pause could each approve it.
#[derive(Default)]
pub struct Locks(Mutex<HashMap<String, Weak<Mutex<()>>>>);

impl Locks {
    pub async fn lock(&self, chat: &str) -> OwnedMutexGuard<()> {
        let mut locks = self.0.lock().await;
        locks.retain(|_, lock| lock.strong_count() > 0);
        let lock = locks.get(chat).and_then(Weak::upgrade).unwrap_or_default();
        locks.insert(chat.to_owned(), Arc::downgrade(&lock));
        drop(locks);
        lock.lock_owned().await
    }
}
