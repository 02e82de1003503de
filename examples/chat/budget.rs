//! What one chat may refund: a gate reserves the amount, and an observer settles or releases it.

use anyhow::{Context, Result, ensure};
use rusqlite::{OptionalExtension, params};
use serde::Serialize;
use toolroute::{Event, Options, Tool};

use crate::shop::{self, Desk, RefundOrder};

const LIMIT_CENTS: u32 = 20_000;

#[derive(Debug, PartialEq, Serialize)]
pub struct Budget {
    pub limit: u32,
    pub spent: u32,
    pub reserved: u32,
}

pub fn options(desk: &Desk) -> Options {
    let (for_gate, desk) = (desk.clone(), desk.clone());
    Options::new()
        .gate(move |call| {
            let refund = call.input::<RefundOrder>();
            let verdict = refund.map_or(Ok(()), |refund| reserve(&for_gate, refund.order_id));
            async move { verdict.map_err(|error| error.to_string()) }
        })
        .observe(move |event| {
            // A pause releases too: nothing is held while a person thinks, and the gate runs again.
            let tool = match event {
                Event::Succeeded(call) | Event::Failed(call) | Event::Refused(call) => call.name(),
                Event::Paused(pause) => pause.call().name(),
                _ => return,
            };
            if tool == RefundOrder::NAME
                && let Err(error) = settle_or_release(&desk)
            {
                eprintln!("a reservation stays until its chat is next opened: {error}");
            }
        })
}

fn reserve(desk: &Desk, order_id: u32) -> Result<()> {
    let cents = shop::order(&desk.shop.db, order_id)?.context("there is no such order")?.cents;
    let Budget { limit, spent, reserved } = of(desk)?;
    let left = limit.saturating_sub(spent + reserved);
    ensure!(
        cents <= left,
        "{} is over this chat's budget, which has {} left",
        usd(cents),
        usd(left)
    );
    desk.shop.db.lock().execute(
        "INSERT INTO budgets (chat, reserved, reserved_for) VALUES (?1, ?2, ?3)
         ON CONFLICT DO UPDATE SET reserved = ?2, reserved_for = ?3",
        params![desk.chat, cents, order_id],
    )?;
    Ok(())
}

/// Ends the reservation: it is spent if its refund was booked, and free again if not.
///
/// The books decide, and not the outcome, because an interrupted call may have gone either way.
pub fn settle_or_release(desk: &Desk) -> rusqlite::Result<()> {
    let update = "UPDATE budgets SET reserved = 0, reserved_for = NULL, spent = spent + reserved *
                      EXISTS (SELECT 1 FROM refunds WHERE order_id = reserved_for AND chat = ?1)
                  WHERE chat = ?1 AND reserved > 0";
    desk.shop.db.lock().execute(update, [&desk.chat]).map(drop)
}

pub fn of(desk: &Desk) -> rusqlite::Result<Budget> {
    let query = "SELECT spent, reserved FROM budgets WHERE chat = ?";
    let row = desk.shop.db.lock().query_row(query, [&desk.chat], |row| row.try_into());
    let (spent, reserved) = row.optional()?.unwrap_or_default();
    Ok(Budget { limit: LIMIT_CENTS, spent, reserved })
}

pub fn usd(cents: u32) -> String {
    format!("${}.{:02}", cents / 100, cents % 100)
}
