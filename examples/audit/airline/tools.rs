//! The airline's tools, each with the clauses that apply to it.
//!
//! These clauses are rules in the attributes. The checks are in `clauses`.
//!
//! - A1: nothing follows the transfer.
//! - A2: a reservation is read before it is changed, even one that was just booked.
//! - A3: a profile is read before a booking or a certificate.
//! - A18: some reservation is read before a certificate.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toolroute::tool;

use super::clauses::{at_most_five_passengers, is_paid_by_card, payment_mix_is_allowed};
use super::memory::Seen;
use crate::clause::shared_field;
use crate::common::{NOT_CONNECTED, Recorded, TransferToHumanAgents};

/// Read a customer's profile and the ids of their reservations.
#[tool(next = any, read_only, not_after = [TransferToHumanAgents], remember = Seen::keep_profile)]
pub fn get_user_details(user_id: String) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Read a reservation: its flights, passengers and payments.
#[tool(next = any, read_only, not_after = [TransferToHumanAgents], remember = Seen::keep_trip)]
pub fn get_reservation_details(reservation_id: String) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Tell whether a flight is on time, late or cancelled.
#[tool(next = any, read_only, not_after = [TransferToHumanAgents], remember = Seen::keep_status)]
pub fn get_flight_status(flight_number: String, date: String) -> Recorded<String> {
    Err(NOT_CONNECTED)
}

/// List the airports served, with their codes.
#[tool(next = any, read_only, not_after = [TransferToHumanAgents])]
pub fn list_all_airports() -> Recorded {
    Err(NOT_CONNECTED)
}

/// Find non-stop flights on a day.
#[tool(
    next = any,
    read_only,
    not_after = [TransferToHumanAgents],
    remember = Seen::keep_direct_offers,
)]
pub fn search_direct_flight(origin: String, destination: String, date: String) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Find connections with one change on a day.
#[tool(
    next = any,
    read_only,
    not_after = [TransferToHumanAgents],
    remember = Seen::keep_onestop_offers,
)]
pub fn search_onestop_flight(origin: String, destination: String, date: String) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Make and pay for a new reservation.
#[tool(
    next = any,
    requires = [GetUserDetails(user_id)],
    not_after = [TransferToHumanAgents],
    check = [
        at_most_five_passengers,
        payment_mix_is_allowed,
        Seen::payments_are_the_users,
        Seen::booked_legs_are_known,
        Seen::booked_bags_are_charged,
        Seen::payments_add_up,
    ],
    remember = Seen::keep_booking,
)]
pub fn book_reservation(
    user_id: String,
    origin: String,
    destination: String,
    flight_type: FlightType,
    cabin: Cabin,
    flights: Vec<Leg>,
    passengers: Vec<Passenger>,
    payment_methods: Vec<Payment>,
    total_baggages: i64,
    nonfree_baggages: i64,
    insurance: Insurance,
) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Call off a reservation with all its flights.
#[tool(
    next = any,
    requires = [GetReservationDetails(reservation_id)],
    not_after = [TransferToHumanAgents],
    check = [Seen::is_not_flown, Seen::is_refundable],
    remember = [Seen::keep_change, Seen::keep_trip],
)]
pub fn cancel_reservation(reservation_id: String) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Set how many bags a reservation has.
#[tool(
    next = any,
    requires = [GetReservationDetails(reservation_id)],
    not_after = [TransferToHumanAgents],
    check = [Seen::payment_is_the_owners, Seen::added_bags_are_charged, Seen::no_bag_is_removed],
    remember = Seen::keep_trip,
)]
pub fn update_reservation_baggages(
    reservation_id: String,
    total_baggages: i64,
    nonfree_baggages: i64,
    payment_id: String,
) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Replace the flights or the cabin of a reservation.
#[tool(
    next = any,
    requires = [GetReservationDetails(reservation_id)],
    not_after = [TransferToHumanAgents],
    check = [
        Seen::payment_is_the_owners,
        Seen::new_legs_are_known,
        is_paid_by_card,
        Seen::basic_economy_keeps_its_legs,
        Seen::route_is_kept,
        Seen::flown_trip_keeps_its_cabin,
    ],
    remember = [Seen::keep_change, Seen::keep_cabin, Seen::keep_trip],
)]
pub fn update_reservation_flights(
    reservation_id: String,
    cabin: Cabin,
    flights: Vec<Leg>,
    payment_id: String,
) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Replace the travellers on a reservation.
#[tool(
    next = any,
    requires = [GetReservationDetails(reservation_id)],
    not_after = [TransferToHumanAgents],
    check = [Seen::passenger_count_is_kept],
    remember = Seen::keep_trip,
)]
pub fn update_reservation_passengers(
    reservation_id: String,
    passengers: Vec<Passenger>,
) -> Recorded {
    Err(NOT_CONNECTED)
}

/// Give a customer a travel voucher.
#[tool(
    next = any,
    requires = [GetUserDetails(user_id), GetReservationDetails],
    not_after = [TransferToHumanAgents],
    check = [
        Seen::may_be_compensated,
        Seen::amount_fits_a_trip,
        Seen::delay_led_to_a_change,
        Seen::flight_was_disrupted,
    ],
)]
pub fn send_certificate(user_id: String, amount: f64) -> Recorded {
    Err(NOT_CONNECTED)
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum FlightType {
    OneWay,
    RoundTrip,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Cabin {
    BasicEconomy,
    Economy,
    Business,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Insurance {
    Yes,
    No,
}

// Models copy extra fields from search results into this, so it does not deny unknown ones.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Leg {
    pub flight_number: String,
    pub date: String,
}

impl fmt::Display for Leg {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?} on {:?}", self.flight_number, self.date)
    }
}

#[derive(Clone, Deserialize, JsonSchema)]
pub struct Passenger {
    first_name: String,
    last_name: String,
    dob: String,
}

#[derive(Clone, Deserialize, JsonSchema)]
pub struct Payment {
    pub payment_id: String,
    pub amount: f64,
}

shared_field! {
    OnTrip { reservation_id: str } for
        GetReservationDetailsInput,
        CancelReservationInput,
        UpdateReservationBaggagesInput,
        UpdateReservationFlightsInput,
        UpdateReservationPassengersInput,
}
shared_field! {
    Paid { payment_id: str } for UpdateReservationBaggagesInput, UpdateReservationFlightsInput
}
