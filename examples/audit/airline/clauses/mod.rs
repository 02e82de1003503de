//! The airline's clauses that are checks, one function to each.
//!
//! This file has the parts that a booking and a change have in common.

mod booking;
mod changes;
mod compensation;

pub use booking::{at_most_five_passengers, payment_mix_is_allowed};
pub use changes::is_paid_by_card;

use super::memory::{Membership, Profile, Seen};
use super::tools::{Cabin, Leg};
use crate::clause::{Verdict, require};

fn is_credit_card(payment_id: &str) -> bool {
    payment_id.starts_with("credit_card")
}

impl Profile {
    fn has_method(&self, payment_id: &str) -> Verdict {
        require(
            self.payment_methods.contains_key(payment_id),
            format!("{payment_id:?} is not one of the customer's payment methods"),
        )
    }

    fn is_charged_for_bags(&self, cabin: Cabin, passengers: usize, bags: Bags) -> Verdict {
        let beyond =
            |allowance: i64| bags.total.saturating_sub(allowance * passengers as i64).max(0);
        let due = beyond(allowance(cabin, self.membership));
        // tau-bench and tau2-bench differ here, with 3 and 4 free bags. Either is accepted.
        let is_disputed = cabin == Cabin::Business && self.membership == Membership::Gold;
        require(
            bags.nonfree == due || is_disputed && bags.nonfree == beyond(3),
            format!("`nonfree_baggages` must be {due}, not {}", bags.nonfree),
        )
    }
}

struct Bags {
    total: i64,
    nonfree: i64,
}

/// The free bags of each passenger.
fn allowance(cabin: Cabin, membership: Membership) -> i64 {
    let for_cabin = match cabin {
        Cabin::BasicEconomy => 0,
        Cabin::Economy => 1,
        Cabin::Business => 2,
    };
    let for_membership = match membership {
        Membership::Regular => 0,
        Membership::Silver => 1,
        Membership::Gold => 2,
    };
    for_cabin + for_membership
}

impl Seen {
    fn knows_legs(&self, legs: &[Leg]) -> Verdict {
        legs.iter().try_for_each(|leg| {
            require(
                self.route(leg).is_some(),
                format!("no search or reservation showed flight {leg}"),
            )
        })
    }
}
