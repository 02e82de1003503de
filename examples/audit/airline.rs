//! An airline's policy: read a reservation before changing it.

use schemars::JsonSchema;
use serde::Deserialize;
use toolroute::{router, tool};

use crate::common::{Calculate, NOT_CONNECTED, Recorded, Think, TransferToHumanAgents};

router! {
    /// Customer service for an airline.
    pub Airline {
        tools = [
            GetUserDetails,
            GetReservationDetails,
            GetFlightStatus,
            ListAllAirports,
            SearchDirectFlight,
            SearchOnestopFlight,
            BookReservation,
            CancelReservation,
            UpdateReservationBaggages,
            UpdateReservationFlights,
            UpdateReservationPassengers,
            SendCertificate,
            Calculate,
            Think,
            TransferToHumanAgents,
        ],
        entry = any,
    }
}

/// Read a customer's profile and the ids of their reservations.
#[tool(next = any)]
pub fn get_user_details(user_id: String) -> Recorded {
    NOT_CONNECTED
}

/// Read a reservation: its flights, passengers and payments.
#[tool(next = any)]
pub fn get_reservation_details(reservation_id: String) -> Recorded {
    NOT_CONNECTED
}

/// Tell whether a flight is on time, late or cancelled.
#[tool(next = any)]
pub fn get_flight_status(flight_number: String, date: String) -> Recorded {
    NOT_CONNECTED
}

/// List the airports served, with their codes.
#[tool(next = any)]
pub fn list_all_airports() -> Recorded {
    NOT_CONNECTED
}

/// Find non-stop flights on a day.
#[tool(next = any)]
pub fn search_direct_flight(origin: String, destination: String, date: String) -> Recorded {
    NOT_CONNECTED
}

/// Find connections with one change on a day.
#[tool(next = any)]
pub fn search_onestop_flight(origin: String, destination: String, date: String) -> Recorded {
    NOT_CONNECTED
}

/// Make and pay for a new reservation.
#[tool(next = any)]
pub fn book_reservation(
    user_id: String,
    origin: String,
    destination: String,
    flight_type: Trip,
    cabin: Cabin,
    flights: Vec<Flight>,
    passengers: Vec<Passenger>,
    payment_methods: Vec<Payment>,
    total_baggages: i64,
    nonfree_baggages: i64,
    insurance: Insurance,
) -> Recorded {
    NOT_CONNECTED
}

/// Call off a reservation with all its flights.
#[tool(next = any, requires = [GetReservationDetails(reservation_id)])]
pub fn cancel_reservation(reservation_id: String) -> Recorded {
    NOT_CONNECTED
}

/// Set how many bags a reservation has.
#[tool(next = any, requires = [GetReservationDetails(reservation_id)])]
pub fn update_reservation_baggages(
    reservation_id: String,
    total_baggages: i64,
    nonfree_baggages: i64,
    payment_id: String,
) -> Recorded {
    NOT_CONNECTED
}

/// Replace the flights or the cabin of a reservation.
#[tool(next = any, requires = [GetReservationDetails(reservation_id)])]
pub fn update_reservation_flights(
    reservation_id: String,
    cabin: Cabin,
    flights: Vec<Flight>,
    payment_id: String,
) -> Recorded {
    NOT_CONNECTED
}

/// Replace the travellers on a reservation.
#[tool(next = any, requires = [GetReservationDetails(reservation_id)])]
pub fn update_reservation_passengers(
    reservation_id: String,
    passengers: Vec<Passenger>,
) -> Recorded {
    NOT_CONNECTED
}

/// Give a customer a travel voucher.
#[tool(next = any)]
pub fn send_certificate(user_id: String, amount: f64) -> Recorded {
    NOT_CONNECTED
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Trip {
    OneWay,
    RoundTrip,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Cabin {
    BasicEconomy,
    Economy,
    Business,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Insurance {
    Yes,
    No,
}

// Models copy extra fields from search results into this, so it does not deny unknown ones.
#[derive(Deserialize, JsonSchema)]
pub struct Flight {
    flight_number: String,
    date: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct Passenger {
    first_name: String,
    last_name: String,
    dob: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct Payment {
    payment_id: String,
    amount: f64,
}
