//! The one place that decides whether a call may run. It does no I/O and runs no tool.
//!
//! Every call is [admitted](state::Guard::admit) and then [settled](state::Guard::settle).

pub(crate) mod admit;
pub(crate) mod arguments;
pub(crate) mod book;
pub(crate) mod call;
mod case;
mod clock;
pub(crate) mod ending;
mod ledger;
mod memory;
mod offer;
mod record;
mod restore;
mod rules;
mod save;
pub(crate) mod schemas;
mod settle;
pub(crate) mod spec;
pub(crate) mod state;
mod tally;
pub(crate) mod transition;
pub(crate) mod values;
pub(crate) mod violation;
pub(crate) mod wrappers;

pub(crate) use record::{GuardRecord, TicketRecord};
