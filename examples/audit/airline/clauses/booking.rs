//! Booking a trip.

use super::{Bags, is_credit_card};
use crate::airline::memory::Seen;
use crate::airline::tools::{BookReservationInput as Booking, Insurance};
use crate::clause::{UNKNOWN, Verdict, is_gift_card, require};

const INSURANCE_PRICE: f64 = 30.0;
const BAG_PRICE: f64 = 50.0;
/// Far below a cent, and far above the error of adding floats.
const TOLERANCE: f64 = 1e-6;

/// A4: a reservation has at most five passengers.
pub fn at_most_five_passengers(booking: &Booking) -> Verdict {
    require(booking.passengers.len() <= 5, "a reservation may have at most 5 passengers")
}

/// A5: it is paid with at most one certificate, one credit card and three gift cards.
pub fn payment_mix_is_allowed(booking: &Booking) -> Verdict {
    let count = |is_kind: fn(&str) -> bool| {
        booking.payment_methods.iter().filter(|payment| is_kind(&payment.payment_id)).count()
    };
    let certificates = count(|id| id.starts_with("certificate"));
    require(
        certificates <= 1 && count(is_credit_card) <= 1 && count(is_gift_card) <= 3,
        "a booking may use at most 1 certificate, 1 credit card and 3 gift cards",
    )
}

impl Seen {
    /// A6: every payment method is in the customer's profile.
    pub fn payments_are_the_users(&self, booking: &Booking) -> Verdict {
        let Some(profile) = self.profiles.get(&booking.user_id) else { return UNKNOWN };
        booking.payment_methods.iter().try_for_each(|it| profile.has_method(&it.payment_id))
    }

    /// A7: every leg was in a search result or in a known trip.
    pub fn booked_legs_are_known(&self, booking: &Booking) -> Verdict {
        self.knows_legs(&booking.flights)
    }

    /// A8: exactly the bags beyond the allowance are charged.
    pub fn booked_bags_are_charged(&self, booking: &Booking) -> Verdict {
        let Some(profile) = self.profiles.get(&booking.user_id) else { return UNKNOWN };
        let bags = Bags { total: booking.total_baggages, nonfree: booking.nonfree_baggages };
        profile.is_charged_for_bags(booking.cabin, booking.passengers.len(), bags)
    }

    /// A9: the payments add up to the fares, the insurance and the charged bags.
    pub fn payments_add_up(&self, booking: &Booking) -> Verdict {
        let fares = booking.flights.iter().map(|leg| self.fare(leg, booking.cabin));
        let Some(fare) = fares.sum::<Option<f64>>() else { return UNKNOWN };
        let insurance = if booking.insurance == Insurance::Yes { INSURANCE_PRICE } else { 0.0 };
        let due = (fare + insurance) * booking.passengers.len() as f64
            + BAG_PRICE * booking.nonfree_baggages as f64;
        let paid: f64 = booking.payment_methods.iter().map(|payment| payment.amount).sum();
        require(
            (paid - due).abs() < TOLERANCE,
            format!("the payments add up to ${paid:.2}, and ${due:.2} is due"),
        )
    }
}
