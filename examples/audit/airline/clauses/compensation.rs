//! Sending a certificate.

use crate::airline::memory::{Membership, Seen, Trip};
use crate::airline::tools::SendCertificateInput as Certificate;
use crate::clause::{UNKNOWN, Verdict, require};

/// The status of a flight that is compensated, and the dollars for each passenger.
const RATES: [(&str, f64); 2] = [("cancelled", 100.0), ("delayed", 50.0)];

/// One of the customer's trips that would explain a certificate's amount.
struct Match<'a> {
    reservation_id: &'a str,
    trip: &'a Trip,
    /// What one of its flights must then have been.
    status: &'static str,
}

impl Seen {
    /// A19: a regular member is compensated only with insurance or in business.
    pub fn may_be_compensated(&self, call: &Certificate) -> Verdict {
        let Some(profile) = self.profiles.get(&call.user_id) else { return UNKNOWN };
        let trips = self.trips_of(&call.user_id);
        if trips.is_empty() {
            return UNKNOWN;
        }
        require(
            profile.membership != Membership::Regular
                || trips.iter().any(|(_, trip)| trip.is_insured_or_business()),
            "a regular member is compensated only with insurance or in business",
        )
    }

    /// A20: the amount is $50 or $100 for each passenger of one of the customer's trips.
    pub fn amount_fits_a_trip(&self, call: &Certificate) -> Verdict {
        if self.trips_of(&call.user_id).is_empty() {
            return UNKNOWN;
        }
        require(
            !self.matches(call).is_empty(),
            "the amount must be $50 or $100 for each passenger of one of the customer's trips",
        )
    }

    /// A21: a delay is compensated only after the trip was changed or cancelled.
    pub fn delay_led_to_a_change(&self, call: &Certificate) -> Verdict {
        let matches = self.matches(call);
        if matches.is_empty() {
            return UNKNOWN;
        }
        require(
            matches
                .iter()
                .any(|it| it.status != "delayed" || self.changed.contains(it.reservation_id)),
            "a delay is compensated only after the trip is changed or cancelled",
        )
    }

    /// A22: a flight of the trip was cancelled or delayed, as the rate says.
    pub fn flight_was_disrupted(&self, call: &Certificate) -> Verdict {
        let matches = self.matches(call);
        let fits: Option<Vec<bool>> = matches
            .iter()
            .flat_map(|it| it.trip.legs().map(|leg| Some(self.status(leg)? == it.status)))
            .collect();
        let Some(fits @ [_, ..]) = fits.as_deref() else { return UNKNOWN };
        require(
            fits.contains(&true),
            "$100 a passenger needs a cancelled flight, and $50 a delayed one",
        )
    }

    fn matches(&self, call: &Certificate) -> Vec<Match<'_>> {
        let mut matches = Vec::new();
        for (reservation_id, trip) in self.trips_of(&call.user_id) {
            for (status, rate) in RATES {
                if call.amount == rate * trip.passengers.len() as f64 {
                    matches.push(Match { reservation_id, trip, status });
                }
            }
        }
        matches
    }
}
