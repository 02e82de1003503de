//! Changing or cancelling a trip.

use super::{Bags, is_credit_card};
use crate::airline::memory::{Route, Seen, Trip};
use crate::airline::tools::{
    Cabin, CancelReservationInput, OnTrip, Paid, UpdateReservationBaggagesInput as NewBags,
    UpdateReservationFlightsInput as NewFlights, UpdateReservationPassengersInput as NewPassengers,
};
use crate::clause::{HOLDS, UNKNOWN, Verdict, is_gift_card, require};

// The benchmark's clock stands at 2024-05-15T15:00:00.
const TODAY: &str = "2024-05-15";
const A_DAY_AGO: &str = "2024-05-14T15:00:00";

/// A10: a change of flights is paid with a gift card or a credit card.
pub fn is_paid_by_card(call: &NewFlights) -> Verdict {
    require(
        is_gift_card(&call.payment_id) || is_credit_card(&call.payment_id),
        "a change of flights must be paid with a gift card or a credit card",
    )
}

impl Seen {
    /// A6: the payment method is in the profile of the trip's owner.
    pub fn payment_is_the_owners(&self, call: &(impl OnTrip + Paid)) -> Verdict {
        let Some(owner) = self.owner(call) else { return UNKNOWN };
        owner.has_method(call.payment_id())
    }

    /// A7: every leg was in a search result or in a known trip.
    pub fn new_legs_are_known(&self, call: &NewFlights) -> Verdict {
        if self.trip(call).is_none() {
            return UNKNOWN;
        }
        self.knows_legs(&call.flights)
    }

    /// A8: exactly the bags beyond the allowance are charged.
    pub fn added_bags_are_charged(&self, call: &NewBags) -> Verdict {
        let Some((trip, owner)) = self.trip(call).zip(self.owner(call)) else { return UNKNOWN };
        let bags = Bags { total: call.total_baggages, nonfree: call.nonfree_baggages };
        owner.is_charged_for_bags(trip.cabin, trip.passengers.len(), bags)
    }

    /// A11: the flights of a basic economy trip are not changed.
    pub fn basic_economy_keeps_its_legs(&self, call: &NewFlights) -> Verdict {
        let Some(trip) = self.trip(call) else { return UNKNOWN };
        require(
            trip.has_legs(&call.flights) || trip.cabin != Cabin::BasicEconomy,
            "the flights of a basic economy trip cannot be changed",
        )
    }

    /// A12: new flights keep the trip's origin, destination and type.
    pub fn route_is_kept(&self, call: &NewFlights) -> Verdict {
        let Some(trip) = self.trip(call) else { return UNKNOWN };
        if trip.has_legs(&call.flights) {
            return HOLDS;
        }
        let routes: Option<Vec<_>> = call.flights.iter().map(|leg| self.route(leg)).collect();
        let Some(routes @ [first, ..]) = routes.as_deref() else { return UNKNOWN };
        let Route { origin, destination } = &trip.route;
        let end = if trip.flight_type == "round_trip" { origin } else { destination };
        require(
            first.origin == *origin
                && routes.iter().any(|leg| leg.destination == *destination)
                && routes.last().is_some_and(|last| last.destination == *end),
            format!(
                "the trip must stay a {:?} from {origin:?} to {destination:?}",
                trip.flight_type
            ),
        )
    }

    /// A13: the cabin is not changed once a leg has been flown.
    pub fn flown_trip_keeps_its_cabin(&self, call: &NewFlights) -> Verdict {
        let Some(trip) = self.trip(call) else { return UNKNOWN };
        require(
            call.cabin == trip.cabin || !self.is_flown(trip),
            "the cabin cannot be changed, since part of the trip has been flown",
        )
    }

    /// A14: bags are added, and never removed.
    pub fn no_bag_is_removed(&self, call: &NewBags) -> Verdict {
        let Some(trip) = self.trip(call) else { return UNKNOWN };
        require(
            call.total_baggages >= trip.total_baggages,
            format!("`total_baggages` cannot go below {}", trip.total_baggages),
        )
    }

    /// A15: the number of passengers stays the same.
    pub fn passenger_count_is_kept(&self, call: &NewPassengers) -> Verdict {
        let Some(trip) = self.trip(call) else { return UNKNOWN };
        require(
            call.passengers.len() == trip.passengers.len(),
            format!("the number of passengers must stay {}", trip.passengers.len()),
        )
    }

    /// A16: a trip is not cancelled once a leg has been flown.
    pub fn is_not_flown(&self, call: &CancelReservationInput) -> Verdict {
        let Some(trip) = self.trip(call) else { return UNKNOWN };
        require(!self.is_flown(trip), "part of the trip has been flown")
    }

    /// A17: a cancelled trip is under a day old, in business, insured, or has a cancelled flight.
    pub fn is_refundable(&self, call: &CancelReservationInput) -> Verdict {
        let Some(trip) = self.trip(call) else { return UNKNOWN };
        require(
            trip.created_at.as_str() >= A_DAY_AGO
                || trip.is_insured_or_business()
                || trip.legs().any(|leg| self.status(leg) == Some("cancelled")),
            "the trip is over a day old, uninsured and not in business, and no flight is known to be cancelled",
        )
    }

    fn is_flown(&self, trip: &Trip) -> bool {
        trip.legs().any(|leg| match self.status(leg) {
            Some(status) => matches!(status, "flying" | "landed"),
            None => leg.date.as_str() < TODAY,
        })
    }
}
