//! Keeping a chat between requests, and opening it again after a stop or a crash.

use std::collections::BTreeMap;

use anyhow::Result;
use rig_core::message::Message;
use rusqlite::OptionalExtension;
use serde::{Deserialize, Serialize};
use toolroute::{Call, Rule, Run, Snapshot, Tool};

use crate::shop::{Desk, RefundOrder, Support};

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
        desk.shop.db().execute("REPLACE INTO chats VALUES (?, ?)", row)?;
        Ok(())
    }

    /// The stored chat, or a new one. It takes any unfinished call to be dead.
    pub fn open(desk: &Desk) -> Result<Self> {
        let query = "SELECT saved FROM chats WHERE id = ?";
        let row = desk.shop.db().query_row(query, [&desk.chat], |row| row.get::<_, String>(0));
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
                if let Some(order) = desk.shop.order(id)?.filter(|order| order.status != "refunded")
                {
                    // A call that the first release stored has no amount.
                    input["cents"] = order.cents.into();
                    run.clear_interrupted(&Call::new("", RefundOrder::NAME, input.to_string()));
                }
            }
        }
        self.snapshot = run.snapshot();
        Ok(())
    }
}
