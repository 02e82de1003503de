//! What the airline's tools have returned, and the facts that the clauses draw from it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::tools::{
    BookReservationInput, Cabin, GetFlightStatusInput, GetUserDetailsInput, Insurance, Leg, OnTrip,
    SearchDirectFlightInput, SearchOnestopFlightInput, UpdateReservationFlightsInput,
};
use crate::clause::{keep_latest, record};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Seen {
    pub profiles: BTreeMap<String, Profile>,
    trips: BTreeMap<String, Trip>,
    /// The cabin that each reservation's last change of flights asked for.
    cabins: BTreeMap<String, Cabin>,
    /// The reservations that were cancelled or had their flights changed.
    pub changed: BTreeSet<String>,
    // These two go by a leg's text, since a snapshot is JSON and its keys are strings.
    offers: BTreeMap<String, Offer>,
    statuses: BTreeMap<String, String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Profile {
    pub membership: Membership,
    pub payment_methods: BTreeMap<String, Value>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Membership {
    Regular,
    Silver,
    Gold,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Trip {
    user_id: String,
    #[serde(flatten)]
    pub route: Route,
    pub flight_type: String,
    pub cabin: Cabin,
    flights: Vec<Flight>,
    pub passengers: Vec<Value>,
    pub created_at: String,
    pub total_baggages: i64,
    pub insurance: Insurance,
}

#[derive(Clone, Serialize, Deserialize)]
struct Flight {
    #[serde(flatten)]
    leg: Leg,
    #[serde(flatten)]
    route: Route,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Route {
    pub origin: String,
    pub destination: String,
}

#[derive(Clone, Serialize, Deserialize)]
struct Offer {
    flight_number: String,
    date: Option<String>,
    #[serde(flatten)]
    route: Route,
    prices: BTreeMap<Cabin, f64>,
}

impl Trip {
    pub fn legs(&self) -> impl Iterator<Item = &Leg> {
        self.flights.iter().map(|flight| &flight.leg)
    }

    /// Whether these are its legs, in any order, counting repeats.
    pub fn has_legs(&self, legs: &[Leg]) -> bool {
        let (mut old, mut new) = (Vec::from_iter(self.legs()), Vec::from_iter(legs));
        old.sort();
        new.sort();
        old == new
    }

    pub fn is_insured_or_business(&self) -> bool {
        self.insurance == Insurance::Yes || self.cabin == Cabin::Business
    }
}

/// What is remembered.
impl Seen {
    pub fn keep_profile(&mut self, call: &GetUserDetailsInput, result: &Value) {
        keep_latest(&mut self.profiles, &call.user_id, record(result));
    }

    pub fn keep_trip(&mut self, call: &impl OnTrip, result: &Value) {
        self.keep_trip_as(call.reservation_id(), result);
    }

    pub fn keep_booking(&mut self, _: &BookReservationInput, result: &Value) {
        if let Some(id) = result["reservation_id"].as_str() {
            self.keep_trip_as(id, result);
        }
    }

    /// tau-bench's results keep the old cabin, so the one that was asked for replaces theirs.
    /// This comes before `keep_trip` in a tool's list.
    pub fn keep_cabin(&mut self, call: &UpdateReservationFlightsInput, _: &Value) {
        self.cabins.insert(call.reservation_id.clone(), call.cabin);
    }

    pub fn keep_change(&mut self, call: &impl OnTrip, _: &Value) {
        self.changed.insert(call.reservation_id().to_owned());
    }

    pub fn keep_status(&mut self, call: &GetFlightStatusInput, status: &str) {
        let leg = Leg { flight_number: call.flight_number.clone(), date: call.date.clone() };
        self.statuses.insert(leg.to_string(), status.to_owned());
    }

    pub fn keep_direct_offers(&mut self, call: &SearchDirectFlightInput, result: &Value) {
        self.keep_offers(&call.date, result);
    }

    pub fn keep_onestop_offers(&mut self, call: &SearchOnestopFlightInput, result: &Value) {
        for connection in result.as_array().into_iter().flatten() {
            self.keep_offers(&call.date, connection);
        }
    }

    fn keep_offers(&mut self, searched_date: &str, flights: &Value) {
        for offer in flights.as_array().into_iter().flatten().filter_map(record::<Offer>) {
            let date = offer.date.as_deref().unwrap_or(searched_date).to_owned();
            let leg = Leg { flight_number: offer.flight_number.clone(), date };
            self.offers.insert(leg.to_string(), offer);
        }
    }

    fn keep_trip_as(&mut self, id: &str, result: &Value) {
        let cabin = self.cabins.get(id).copied();
        let trip = record(result).map(|it: Trip| Trip { cabin: cabin.unwrap_or(it.cabin), ..it });
        keep_latest(&mut self.trips, id, trip);
    }
}

/// What is known. `None` means that it is not.
impl Seen {
    pub fn trip(&self, call: &impl OnTrip) -> Option<&Trip> {
        self.trips.get(call.reservation_id())
    }

    /// The profile of the trip's owner.
    pub fn owner(&self, call: &impl OnTrip) -> Option<&Profile> {
        self.profiles.get(&self.trip(call)?.user_id)
    }

    /// A customer's known trips, with their reservation ids.
    pub fn trips_of(&self, user_id: &str) -> Vec<(&String, &Trip)> {
        self.trips.iter().filter(|(_, trip)| trip.user_id == user_id).collect()
    }

    /// A leg's airports, from its offer or else from a known trip.
    pub fn route(&self, leg: &Leg) -> Option<&Route> {
        let offered = self.offers.get(&leg.to_string()).map(|offer| &offer.route);
        let mut booked = self.trips.values().flat_map(|trip| &trip.flights);
        offered.or_else(|| Some(&booked.find(|flight| flight.leg == *leg)?.route))
    }

    pub fn fare(&self, leg: &Leg, cabin: Cabin) -> Option<f64> {
        self.offers.get(&leg.to_string())?.prices.get(&cabin).copied()
    }

    pub fn status(&self, leg: &Leg) -> Option<&str> {
        self.statuses.get(&leg.to_string()).map(String::as_str)
    }
}
